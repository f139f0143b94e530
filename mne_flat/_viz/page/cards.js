// Show one finding, with its samples and the buttons that decide on it.

function html(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : noun.endsWith("tch") ? "es" : "s"}`;

// The times that a card is about.
const timesOf = (card) => (card.kind === "channel" ? card.stretches : card.times.filter(Boolean));

function buildFigure(example, card, byOthers) {
  const own = example.shaded ?? timesOf(card);
  const other = timesWithin([...example.annotated, ...byOthers], example.first, example.last).filter(
    ([start, stop]) => !own.some((time) => time[0] <= start && stop <= time[1]),
  );
  const plot = drawExample(example, own, other, card.recording.sfreq, card.kind === "outages");
  return html("figure", {}, plot, example.caption && html("figcaption", {}, example.caption));
}

// The plots show what other cards reject, so a decision on those can change them.
function drawExamples(card) {
  const byOthers = card.examples.length ? rejectedTimes(card.recording, undefined, card) : [];
  const figures = card.examples.map((example) => buildFigure(example, card, byOthers));
  card.node.querySelector(".examples")?.replaceChildren(...figures);
  card.node.querySelector(".remarks").textContent = [...legendOf(figures), ...card.remarks].join(" ");
}

// Explain, once for a card, what its plots use besides the line.
function legendOf(figures) {
  const has = (selector) => figures.some((figure) => figure.querySelector(selector));
  return [
    has(".other") && "Blue time is rejected anyway, by another card or an earlier annotation.",
    has(".beyond[d^=M]") && "A dot or a bar on the edge of a plot stands for values beyond its scale.",
  ].filter(Boolean);
}

function buildCard(card, recording) {
  const times = timesOf(card);
  card.node = html(
    "article",
    { tabIndex: -1 },
    html("div", { className: "heading" }, html("h3", {}, card.title), html("span", { className: "verdict" })),
    html("p", {}, card.sentence),
    times.length > 0 && drawTimeline(times, recording),
    card.examples.length && html("div", { className: "examples" }),
    html("small", { className: "remarks" }),
    needsCheck(card) && buildActions(card, recording),
  );
  drawExamples(card);
  refreshCard(card, recording);
  return card.node;
}

function buildActions(card, recording) {
  const button = (name, text, key, onclick) => html("button", { type: "button", name, onclick }, `${text} `, html("kbd", {}, key));
  const note = html("input", { placeholder: "Note", ariaLabel: "Note", value: card.decision.note ?? card.note });
  note.oninput = () => applyDecisions([[card, { note: note.value }]]);
  const [accept, overrule] = choiceLabels(card, recording);
  return html(
    "div",
    { className: "actions" },
    button("accept", accept, "a", () => choose([card], "accept")),
    overrule && button("overrule", overrule, "o", () => choose([card], "overrule")),
    html("button", { type: "button", name: "alike", onclick: () => choose(alikeCards(card), "accept") }),
    html("button", { type: "button", name: "undo", onclick: () => applyDecisions([[card, { choice: null }]]) }, "Undo"),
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
  const isLostAnyway = isOnBadChannels(card, recording, new Set());
  if (isLostAnyway) return ["Accept: it is flat", "Overrule: it is not flat"];
  const instead = stretchesInstead(card, "overrule");
  return [
    `Accept: lose ${counted(card.takes.length, "channel")}`,
    `Overrule: keep ${card.takes.length > 1 ? "them" : "it"}${instead.length ? ` and reject ${cost(instead)}` : ""}`,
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
  if (card.kind === "channel" && state === "overruled" && isOnBadChannels(card, recording, bads)) but = ", but it stays bad";
  else if (lacksStretches) but = ", but its flat time is not rejected";
  else if (card.kind === "stretches" && isOnBadChannels(card, recording, bads)) but = ", but the channel is bad anyway";
  else if (nKept && nKept < marks.length) but = `, but ${nKept} of ${marks.length} are kept`;
  const alike = card.node.querySelector("[name=alike]");
  const nAlike = alikeCards(card).length;
  alike.hidden = nAlike < 2;
  alike.replaceChildren(`Same in ${counted(nAlike, "recording")}: mark all `, html("kbd", {}, "m"));
  card.node.dataset.state = state;
  card.node.querySelector(".verdict").textContent = state[0].toUpperCase() + state.slice(1) + but;
  for (const [name, own] of [["accept", "accepted"], ["overrule", "overruled"]]) {
    card.node.querySelector(`[name=${name}]`)?.setAttribute("aria-pressed", state === own && !lacksStretches);
  }
}
