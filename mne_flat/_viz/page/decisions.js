// The list of decisions, from which and from the table everything on the page is worked out.
//
// A finding stands for some rows of the table. Most cards show one; a card of many channels has
// one for each member, and a caution has one, without rows, for each channel that it can mark.
// A decision is {finding, at, tableTime} with a `choice` or a `note`. Those of one key or click
// share their `at`. The browser keeps them by recording, with a copy of the list as last saved.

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
  setDecisions(recording, [], []);
}

// A bad channel that the table lacks, and that counts as marked once it is accepted.
function additionOf(name, lostChannels, caution) {
  const unlisted = { rows: [], marked: [false], times: [], stretches: [], note: "" };
  return { kind: "channel", channels: [name], lost_channels: lostChannels, card: caution, isAddition: true, ...unlisted };
}

// Return the choice and the note with which a list leaves each finding of a recording.
function outcomeOf(decisions, recording) {
  const states = recording.findings.map((finding) => ({ choice: null, note: finding.note }));
  for (const { finding, choice, note } of decisions) {
    Object.assign(states[finding], note === undefined ? { choice } : { note });
  }
  return states;
}

function setDecisions(recording, decisions, saved) {
  Object.assign(recording, { decisions, saved, cost: null });
  const [now, asSaved] = [decisions, saved].map((list) => outcomeOf(list, recording));
  recording.findings.forEach((finding, index) => {
    finding.choice = now[index].choice;
    finding.currentNote = now[index].note;
    finding.isUnsaved = now[index].choice !== asSaved[index].choice || now[index].note !== asSaved[index].note;
  });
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
  const { decisions, saved } = asLists(JSON.parse(text) ?? {});
  const isBeforeTable = (decision) => Math.max(decision.at, decision.tableTime) < study.tableTime;
  const isSettled = (decision) => recording.findings[decision.finding].checked || saved.some(({ at }) => at === decision.at);
  const exists = (decision) => decision.finding < recording.findings.length;
  // The same rows can come back after a change of mind, and then the newer table wins.
  const standing = decisions.filter(exists).filter((x) => !(isBeforeTable(x) && isSettled(x)));
  setDecisions(recording, standing, saved.filter((x) => exists(x) && !isBeforeTable(x)));
  return true;
}

// Pages up to version 0.5 kept {choice, note, isSaved} by the number of the finding.
function asLists(stored) {
  if (stored.decisions) return stored;
  const decisions = Object.entries(stored).flatMap(([index, { choice, note, isSaved }]) => {
    const shared = { finding: Number(index), at: Number(index), tableTime: 0, isSaved };
    return [{ ...shared, choice: choice ?? null }, ...(note === undefined ? [] : [{ ...shared, note }])];
  });
  return { decisions, saved: decisions.filter((decision) => decision.isSaved) };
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

const latest = (decisions) => decisions.reduce((at, decision) => Math.max(at, decision.at), -1);
const allDecisions = () => recordings.flatMap((recording) => recording.decisions);

// Add one step to the list: pairs of a finding and its choice or note. Return their recordings.
function addStep(changes) {
  const at = Math.max(Date.now(), latest(allDecisions()) + 1);
  const lists = new Map(changes.map(([{ recording }]) => [recording, recording.decisions]));
  changes.forEach(([finding, change], place) => {
    const index = finding.recording.findings.indexOf(finding);
    // A note replaces the one before it, or each letter would be a step.
    const earlier = lists.get(finding.recording).filter((x) => !("note" in change && "note" in x && x.finding === index));
    lists.set(finding.recording, [...earlier, { finding: index, at, tableTime: study.tableTime, isFirst: !place, ...change }]);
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
    for (const { finding, isFirst } of recording.decisions.filter(isLast)) {
      findings.splice(isFirst ? 0 : findings.length, 0, recording.findings[finding]);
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
