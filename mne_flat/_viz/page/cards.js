// Show one finding, with its samples and the buttons that decide on it.

function html(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : noun.endsWith("tch") ? "es" : "s"}`;

function buildCard(card, recording, onDecision) {
  const times = card.kind === "channel" ? card.stretches : card.times.filter(Boolean);
  const examples = card.examples.map((example) =>
    html(
      "figure",
      {},
      drawExample(example, example.isWhole ? [[0, recording.nTimes]] : times, recording.sfreq),
      example.caption && html("figcaption", {}, example.caption),
    ),
  );
  card.node = html(
    "article",
    { tabIndex: -1 },
    html("div", { className: "heading" }, html("h3", {}, card.title), html("span", { className: "verdict" })),
    html("p", {}, card.sentence),
    times.length > 1 && drawTimeline(times, recording),
    examples.length && html("div", { className: "examples" }, ...examples),
    ...card.remarks.map((remark) => html("small", {}, remark)),
    needsCheck(card) && buildActions(card, recording, onDecision),
  );
  refreshCard(card, recording);
  return card.node;
}

function buildActions(card, recording, onDecision) {
  const button = (choice, text, key) =>
    html(
      "button",
      { type: "button", name: choice ?? "undo", onclick: () => onDecision(card, { choice }) },
      `${text} `,
      html("kbd", {}, key),
    );
  const note = html("input", { placeholder: "Note", ariaLabel: "Note", value: card.decision.note ?? card.note });
  note.oninput = () => onDecision(card, { note: note.value });
  const [accept, overrule] = choiceLabels(card, recording);
  return html(
    "div",
    { className: "actions" },
    button("accept", accept, "a"),
    overrule && button("overrule", overrule, "o"),
    button(null, "Undo", "u"),
    note,
  );
}

function choiceLabels(card, recording) {
  if (card.kind === "caution") return ["Accept: I have read it"];
  const cost = (times) => formatDuration(rejectedSamples(times, recording) / recording.sfreq);
  if (card.kind !== "channel") {
    const marks = marksOf(card, "accept");
    const times = card.times.filter((time, index) => time && marks[index]);
    return [`Accept: reject ${cost(times)}`, "Overrule: keep the time"];
  }
  const instead = stretchesInstead(card, "overrule");
  return [
    `Accept: lose ${counted(card.takes.length, "channel")}`,
    `Overrule: keep it${instead.length ? ` and reject ${cost(instead)}` : ""}`,
  ];
}

function refreshCard(card, recording, bads = badChannels(recording)) {
  if (!needsCheck(card)) return;
  const marks = marksOf(card);
  const nKept = card.finding ? marks.filter((isMarked) => !isMarked).length : 0;
  const state = !isChecked(card) ? "unchecked" : nKept === marks.length ? "overruled" : "accepted";
  // A row that was changed to "good" by hand has brought no rows for the stretches.
  const lacksStretches = state === "overruled" && !card.decision.choice && stretchesInstead(card, "overrule").length > 0;
  let but = "";
  if (lacksStretches) but = ", but its flat time is not rejected";
  else if (card.kind === "stretches" && isOnBadChannels(card, recording, bads)) but = ", but the channel is bad anyway";
  else if (nKept && nKept < marks.length) but = `, but ${nKept} of ${marks.length} are kept`;
  card.node.dataset.state = state;
  card.node.querySelector(".verdict").textContent = state[0].toUpperCase() + state.slice(1) + but;
  for (const [name, own] of [["accept", "accepted"], ["overrule", "overruled"]]) {
    card.node.querySelector(`[name=${name}]`)?.setAttribute("aria-pressed", state === own && !lacksStretches);
  }
}
