// The list of recordings with its filters, and the table of sensors.

const byId = (id) => document.getElementById(id);
const allCards = recordings.flatMap((recording) => recording.cards);
const plain = (text) => text.toLowerCase().trim().split(/\s+/).join(" ");
const channelNames = new Set(allCards.flatMap((card) => card.channels.map(plain)));
const findingsByTitle = new Map(allCards.flatMap(findingsOn).map((finding) => [finding.title, []]));
allCards.flatMap(findingsOn).forEach((finding) => findingsByTitle.get(finding.title).push(finding));

// What the fields above the list ask for. A click on a sensor adds the exact `recordings`.
let filter = { channels: [], words: [], kind: "", checked: "" };
let listed = new Set(recordings);

// Split the search into whole names of channels, which may hold spaces, and words of a path.
function readFilter() {
  const [channels, words, typed] = [[], [], plain(byId("search").value).split(" ").filter(Boolean)];
  while (typed.length) {
    const last = typed.findLastIndex((_, index) => channelNames.has(typed.slice(0, index + 1).join(" ")));
    if (last < 0) words.push(typed.shift());
    else channels.push(typed.splice(0, last + 1).join(" "));
  }
  return { channels, words, kind: byId("kind").value, checked: byId("checked").value };
}

const hasChannel = (card, name) => card.channels.some((channel) => plain(channel) === name);

function cardPasses(card) {
  const isOfKind = ["", "none", card.kind].includes(filter.kind);
  return isOfKind && (!filter.channels.length || filter.channels.some((name) => hasChannel(card, name)));
}

function recordingPasses(recording) {
  if (filter.recordings) return filter.recordings.has(recording);
  const { channels, words, kind, checked } = filter;
  const cards = recording.cards.filter(cardPasses);
  if (!words.every((word) => recording.path.toLowerCase().includes(word))) return false;
  if (!channels.every((name) => cards.some((card) => hasChannel(card, name)))) return false;
  if (kind && (kind === "none" ? cards.some((card) => card.kind !== "quietest") : !cards.length)) return false;
  return !checked || (cards.some(needsCheck) && cards.some(isOpen) === (checked === "no"));
}

// The cards that one key may accept along with another: nobody has decided them, and no filter hides them.
const isForAll = (card) => isOpen(card) && !isDisputed(card) && cardPasses(card) && listed.has(card.recording);

// Return a card, and then the other findings of that sensor as bad for that reason.
function alikeCards(card) {
  if (card.kind !== "channel" || card.members.length || !isForAll(card)) return [];
  return [card, ...findingsByTitle.get(card.title).filter((other) => other !== card && isForAll(other))];
}

function refreshEntry(recording) {
  const { cards, outcome } = recording;
  const [nOpen, nDisputed] = [isOpen, isDisputed].map((test) => cards.filter(test).length);
  const { channels, seconds } = costNow(recording);
  const hasCost = study.canDecide && recording.nTimes > 0;
  const facts = [
    nDisputed && `${nDisputed} disputed`,
    nOpen ? `${nOpen} unchecked` : cards.some(needsCheck) && "✓ checked",
    (!hasCost || cards[0]?.kind === "failure") && outcome,
    hasCost && `${counted(channels, "bad channel")} · ${formatDuration(seconds)} lost`,
  ];
  recording.button.replaceChildren(recording.label, html("small", {}, facts.filter(Boolean).join(" · ")));
}

function refreshList() {
  listed = new Set(recordings.filter(recordingPasses));
  recordings.forEach((recording) => (recording.button.parentNode.hidden = !listed.has(recording)));
  byId("count").textContent = `${listed.size} of ${counted(recordings.length, "recording")}, worst first`;
}

// Return for each sensor that has a card the recordings in which it is bad, or briefly flat, by now.
function sensorHistories() {
  const histories = new Map();
  for (const recording of recordings) {
    const bads = badChannels(recording);
    for (const finding of recording.findings.filter((x) => ["channel", "stretches"].includes(x.kind))) {
      if (finding.isAddition && !isMarked(finding)) continue;
      const rejectsTime = rejectsOf(finding, finding.choice, bads).includes(true);
      for (const name of finding.channels) {
        if (!histories.has(name)) histories.set(name, { name, bad: new Set(), brief: new Set() });
        if (bads.has(name)) histories.get(name).bad.add(recording);
        else if (rejectsTime) histories.get(name).brief.add(recording);
      }
    }
  }
  return [...histories.values()].sort((a, b) => b.bad.size - a.bad.size || b.brief.size - a.brief.size);
}

// Without rows of its own, the page keeps the table or the sentence that it came with.
function refreshSensors() {
  const rows = sensorHistories().map(({ name, bad, brief }) => {
    const affected = new Set([...bad, ...brief]);
    const button = html("button", { type: "button", disabled: !affected.size, onclick: () => listSensor(name, affected) }, name);
    const nScanned = Object.hasOwn(study.scannedIn, name) ? study.scannedIn[name] : 0;
    return html("tr", {}, ...[button, ...[bad.size, brief.size, nScanned].map(String)].map((cell) => html("td", {}, cell)));
  });
  if (!rows.length) return;
  const header = html("tr", {}, ...["Sensor", "Bad in", "Briefly flat in", "Scanned in"].map((title) => html("th", {}, title)));
  const box = html("div", { tabIndex: 0, role: "region", ariaLabel: "Table" }, html("table", {}, header, ...rows));
  byId("sensor-table").replaceChildren(html("p", {}, "The counts follow your decisions. Click a sensor to list its recordings."), box);
}
