// The list of decisions, from which and from the table everything on the page is worked out.
//
// A finding stands for some rows of the table. Most cards show one; a card of many channels has
// one for each member, and a caution has one, without rows, for each channel that it can mark.
// A decision has the `id` of its finding, a `choice` or a `note`, its time `at`, which those of one
// key or click share, and the `tableTime` and `tableState` of the page on which it was made.
// The browser keeps them by recording, with a copy of the list as last saved.

const study = JSON.parse(document.getElementById("data").textContent);
const recordings = study.recordings;
const STORE = "mne-flat ";
let canStore = true;

const findingsOn = (card) => (card.members.length ? card.members : [card]);

for (const recording of recordings) {
  const additions = new Map();
  for (const card of recording.cards) {
    card.recording = recording;
    card.additions = card.markable.map(([name, lostChannels]) => {
      if (!additions.has(name)) additions.set(name, additionOf(name, lostChannels, card));
      return additions.get(name);
    });
    for (const member of card.members) member.card = card;
  }
  recording.findings = [...recording.cards.flatMap(findingsOn), ...additions.values()];
  for (const finding of recording.findings) {
    finding.recording = recording;
    finding.card ??= finding;
  }
  recording.findingsById = new Map(recording.findings.map((finding) => [finding.id, finding]));
  setDecisions(recording, [], []);
}

// A bad channel that the table lacks, and that counts as marked once it is accepted.
function additionOf(name, lostChannels, caution) {
  const unlisted = { members: [], rows: [], marked: [false], times: [], stretches: [], note: "" };
  return { id: `add ${name}`, kind: "channel", channels: [name], lost_channels: lostChannels, card: caution, isAddition: true, ...unlisted };
}

// What the table says on the choice, or on the note, that a decision changes.
const tableStateOf = (finding, decision) => ("note" in decision ? finding.note : `${isMarked(finding, null)} ${finding.checked}`);

// Tell whether a decision counts on this page. A newer table wins if it may have come from
// that decision, or has decided the finding in another way since.
function counts(decision, { findingsById, saved }) {
  const finding = findingsById.get(decision.id);
  if (!finding) return false;
  // The clock of another computer may be ahead, so the pages' tables are compared too.
  if (Math.max(decision.at, decision.tableTime) >= study.tableTime) return true;
  return decision.tableState === tableStateOf(finding, decision) && !saved.some(({ at }) => at === decision.at);
}

// Return the choice and the note with which a list leaves each finding of a recording, by its id.
function outcomeOf(decisions, recording) {
  const states = new Map(recording.findings.map(({ id, note }) => [id, { choice: null, note }]));
  for (const { id, choice, note } of decisions.filter((decision) => counts(decision, recording))) {
    Object.assign(states.get(id), note === undefined ? { choice } : { note });
  }
  return states;
}

// Return a choice, or null if it only repeats what the table says.
function effectOf(finding, choice) {
  const changesRows = String(marksOf(finding, choice)) !== String(finding.marked) || stretchesInstead(finding, choice).length;
  return finding.checked && !changesRows ? null : choice;
}

function setDecisions(recording, decisions, saved) {
  Object.assign(recording, { decisions, saved, cost: null });
  const outcomes = [decisions, saved].map((list) => outcomeOf(list, recording));
  for (const finding of recording.findings) {
    const [now, asSaved] = outcomes.map((states) => states.get(finding.id));
    finding.choice = now.choice;
    finding.currentNote = now.note;
    finding.isUnsaved = effectOf(finding, now.choice) !== effectOf(finding, asSaved.choice) || now.note !== asSaved.note;
  }
}

// Take in what the browser keeps, which another tab may have changed. Return the recordings that did.
function loadDecisions() {
  try {
    return canStore ? recordings.filter(loadChanges) : [];
  } catch {
    canStore = false;
    return [];
  }
}

function loadChanges(recording) {
  const text = localStorage.getItem(STORE + recording.key);
  if (text === (recording.storedText ?? null)) return false;
  recording.storedText = text;
  const { decisions = [], saved = [] } = JSON.parse(text) ?? {};
  setDecisions(recording, decisions, saved);
  return true;
}

function storeDecisions(recording, decisions, saved = recording.saved) {
  setDecisions(recording, decisions, saved);
  recording.storedText = decisions.length || saved.length ? JSON.stringify({ decisions, saved }) : null;
  try {
    if (recording.storedText) localStorage.setItem(STORE + recording.key, recording.storedText);
    else localStorage.removeItem(STORE + recording.key);
  } catch {
    canStore = false;
  }
}

// Note that the decisions are in a saved table. Those from an earlier page now belong to this one.
function noteAsSaved(recording) {
  const tableTime = (decision) => Math.max(decision.tableTime, counts(decision, recording) ? study.tableTime : 0);
  const decisions = recording.decisions.map((decision) => ({ ...decision, tableTime: tableTime(decision) }));
  storeDecisions(recording, decisions, decisions);
}

const latest = (decisions) => decisions.reduce((at, decision) => Math.max(at, decision.at), -1);
const allDecisions = () => recordings.flatMap((recording) => recording.decisions.filter((x) => counts(x, recording)));

// Add one step to the list: pairs of a finding and its choice or note. Return their recordings.
function addStep(changes) {
  const at = Math.max(Date.now(), latest(allDecisions()) + 1);
  const lists = new Map(changes.map(([{ recording }]) => [recording, recording.decisions]));
  changes.forEach(([finding, change], place) => {
    const { id, recording } = finding;
    const decision = { id, at, tableTime: study.tableTime, tableState: tableStateOf(finding, change), isFirst: !place, ...change };
    // A note replaces the one before it, or each letter would be a step.
    const earlier = lists.get(recording).filter((x) => !("note" in change && "note" in x && x.id === id));
    lists.set(recording, [...earlier, decision]);
  });
  lists.forEach((decisions, recording) => storeDecisions(recording, decisions));
  return [...lists.keys()];
}

// Take the last choices off the list. Return their findings, first the one that was in view.
function removeLastStep() {
  const at = latest(allDecisions().filter((decision) => "choice" in decision));
  const isLast = (decision) => decision.at === at && "choice" in decision;
  const findings = [];
  for (const recording of recordings.filter((x) => x.decisions.some(isLast))) {
    for (const { id, isFirst } of recording.decisions.filter((x) => isLast(x) && counts(x, recording))) {
      findings.splice(isFirst ? 0 : findings.length, 0, recording.findingsById.get(id));
    }
    storeDecisions(recording, recording.decisions.filter((decision) => !isLast(decision)));
  }
  return findings;
}

const needsCheck = (card) => study.canDecide && ["channel", "stretches", "outages", "caution"].includes(card.kind);
const isChecked = (card) => findingsOn(card).every((finding) => finding.choice || finding.checked);
const isOpen = (card) => needsCheck(card) && !isChecked(card);
const isDisputed = (card) => card.opinions.length > 0 && isOpen(card);
const isUnsaved = (card) => [...findingsOn(card), ...card.additions].some((finding) => finding.isUnsaved);
const isMarked = (finding, choice) => marksOf(finding, choice).includes(true);

// Say for each row of a finding whether it is marked now.
function marksOf(finding, choice = finding.choice) {
  if (choice === "overrule") return finding.marked.map(() => false);
  // Where the table keeps some rows and marks others, accepting leaves it so.
  if (choice === "accept" && !finding.marked.includes(true)) return finding.marked.map(() => true);
  return finding.marked;
}

// Return the changes that a choice on a card stands for. Accepting spares members that were kept singly.
function changesFor(card, choice) {
  const findings = findingsOn(card);
  const marked = findings.filter((finding) => isMarked(finding));
  return (choice === "accept" && marked.length ? marked : findings).map((finding) => [finding, { choice }]);
}

// The stretches, as [start, stop, reason, row to copy], that take the place of a channel which is kept.
function stretchesInstead(finding, choice = finding.choice) {
  return choice === "overrule" ? finding.stretches.filter((stretch) => stretch[3] !== null) : [];
}
