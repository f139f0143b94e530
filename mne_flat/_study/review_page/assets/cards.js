// Show one card, with its samples and the buttons that decide on it.

function html(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : noun.endsWith("tch") ? "es" : "s"}`;

// The second click of a double-click would land on the next card, and a key can press what has left the screen.
const isDeliberate = (event) => event.detail === 1 || (event.detail === 0 && isOnScreen(event.target));

function decisionButton(name, action) {
  return html("button", { type: "button", name, onclick: (event) => isDeliberate(event) && action() });
}

function buildCard(card) {
  const times = findingsOn(card).flatMap(timesOf).filter(Boolean);
  const bar = [html("h3", {}, card.title), html("span", { className: "verdict" }), needsCheck(card) && buildActions(card)];
  const markButtons = card.additions.map((addition) => decisionButton("mark", () => toggleAddition(addition, card)));
  card.node = html(
    "article",
    { tabIndex: -1 },
    html("div", { className: "bar" }, ...bar),
    card.opinions.length && html("ul", { className: "opinions" }, ...card.opinions.map((text) => html("li", {}, text))),
    html("p", { className: "sentence" }),
    times.length && drawTimeline(times, card.recording),
    html("div", { className: "examples" }),
    html("small", { className: "remarks" }),
    card.members.length && html("div", { className: "members" }, ...card.members.map(buildMember)),
    needsCheck(card) && markButtons.length && html("div", { className: "actions additions" }, ...markButtons),
  );
  return card.node;
}

function buildActions(card) {
  const note = html("input", { name: "note", placeholder: "Note", ariaLabel: "Note" });
  note.oninput = () => decide([[findingsOn(card)[0], { note: note.value }]]);
  const undo = decisionButton("undo", () => decide([card, ...card.additions.filter((x) => x.choice)].flatMap(findingsOn).map((x) => [x, { choice: null }])));
  undo.append("Undo");
  return html(
    "div",
    { className: "actions" },
    decisionButton("accept", () => choose([card], "accept")),
    card.finding && decisionButton("overrule", () => choose([card], "overrule")),
    decisionButton("alike", () => choose(alikeCards(card), "accept")),
    undo,
    note,
  );
}

// A box keeps one channel of many, and its name shows its samples.
function buildMember(member) {
  const name = member.channels.join(", ");
  const onchange = ({ target }) => decide([[member, { choice: target.checked ? "overrule" : "accept" }]]);
  const onclick = () => {
    member.card.shownMember = member;
    drawExamples(member.card);
  };
  member.box = html("input", { type: "checkbox", ariaLabel: `Keep ${name}`, onchange });
  member.effect = html("small");
  const label = html("label", { onclick: (event) => isDeliberate(event) || event.preventDefault() }, member.box, "Keep");
  return html("span", {}, label, html("button", { type: "button", title: "Show its samples", onclick }, name), member.effect);
}

// The plots show what other cards reject, so a decision on those can change them.
function drawExamples(card, rejected = rejectedTimes(card.recording)) {
  const { members, gauge } = card;
  const shownMember = card.shownMember ?? members.find((member) => filter.channels.length && cardPasses(member));
  const finding = shownMember ?? findingsOn(card)[0];
  let shown = finding.examples.map((example) => [example, finding]);
  if (members.length && !shownMember) {
    shown = [members[0], members[members.length >> 1], members.at(-1)].flatMap((x) => x.examples.slice(0, 1).map((example) => [example, x]));
  }
  const figures = shown.map(([example, subject]) => buildFigure(example, subject, rejected));
  if (gauge) figures.unshift(html("figure", {}, drawGauge(gauge)));
  card.node.querySelector(".examples").replaceChildren(...figures.slice(0, PLOTS_IN_A_ROW));
  card.node.querySelector(".sentence").textContent = members.length ? `${card.sentence} For example: ${finding.sentence}` : card.sentence;
  card.node.querySelector(".remarks").textContent = [...new Set([...card.remarks, ...finding.remarks])].join(" ");
}

function buildFigure(example, finding, rejected) {
  const { recording } = finding;
  const flat = example.shaded ?? timesOf(finding).filter(Boolean);
  const byOthers = rejected.filter((time) => recording.findings[time[2]] !== finding);
  const other = timesWithin([...example.annotated, ...byOthers], example.first, example.last).filter(
    ([start, stop]) => !flat.some((time) => time[0] <= start && stop <= time[1]),
  );
  const plot = drawExample(example, flat, other, recording.sfreq, finding.kind === "outages");
  return html("figure", {}, plot, example.caption && html("figcaption", {}, example.caption));
}

// Return what a card's rows come to, and a word on what the reviewer may not expect of that.
function verdictOf(card) {
  const findings = findingsOn(card);
  const marks = card.members.length ? findings.map((member) => isMarked(member)) : marksOf(card);
  const nKept = card.finding ? marks.filter((isMark) => !isMark).length : 0;
  const state = isDisputed(card) ? "disputed" : isOpen(card) ? "unchecked" : nKept === marks.length ? "overruled" : "accepted";
  const staysBad = isOnBadChannels(card, badChannels(card.recording));
  // A row that was changed to "good" by hand has brought no rows for the stretches.
  const lacksStretches = findings.some((x) => !x.choice && !isMarked(x) && stretchesInstead(x, "overrule").length);
  let but = "";
  if (card.kind === "channel" && state === "overruled" && staysBad) but = ", but it stays bad";
  else if (state === "overruled" && lacksStretches) but = ", but its flat time is not rejected";
  else if (card.kind === "stretches" && staysBad) but = ", but the channel is bad anyway";
  else if (nKept && nKept < marks.length) but = `, but ${nKept} of ${marks.length} are kept`;
  return { state, but, lacksStretches };
}

function refreshCard(card) {
  if (!needsCheck(card)) return;
  const named = (name) => card.node.querySelector(`[name=${name}]`);
  const label = (name, text, key, isPressed = false) => {
    named(name)?.replaceChildren(`${text} `, html("kbd", {}, key));
    named(name)?.setAttribute("aria-pressed", isPressed);
  };
  const { state, but, lacksStretches } = verdictOf(card);
  card.node.dataset.state = state;
  card.node.querySelector(".verdict").textContent = state[0].toUpperCase() + state.slice(1) + but;

  const effect = (choice) => (card.finding ? describeChange(changesFor(card, choice)) : "I have read it");
  label("accept", `Accept: ${effect("accept")}`, "a", state === "accepted");
  label("overrule", `Overrule: ${effect("overrule")}`, "o", state === "overruled" && !lacksStretches);
  const nAlike = alikeCards(card).length;
  label("alike", `Same in ${counted(nAlike, "recording")}: accept all`, "m");
  named("alike").hidden = nAlike < 2;
  named("undo").hidden = !findingsOn(card).some((finding) => finding.choice);
  const { currentNote } = findingsOn(card)[0];
  // Writing the same text again would move the cursor.
  if (named("note").value !== currentNote) named("note").value = currentNote;

  for (const member of card.members) {
    member.box.checked = !isMarked(member);
    member.effect.textContent = `(${member.box.checked ? "kept" : describeChange(changesFor(member, "overrule"))})`;
  }
  card.node.querySelectorAll("[name=mark]").forEach((button, index) => {
    const addition = card.additions[index];
    const [name, isBad] = [addition.channels[0], isMarked(addition)];
    const change = describeChange([[addition, { choice: isBad ? null : "accept" }]]);
    button.textContent = `${isBad ? `Unmark ${name}` : `Mark ${name} as bad`}: ${change}`;
    button.setAttribute("aria-pressed", isBad);
  });
}
