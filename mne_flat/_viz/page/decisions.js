// What the reviewer has decided, and what that costs.
//
// A card stands for some rows of the table. `card.marked` says which of them the table marks,
// and `card.decision` holds the reviewer's `choice` and `note`, if any.

const study = JSON.parse(document.getElementById("data").textContent);
const STORE = "mne-flat ";
let canStore = true;
const cardsByTitle = new Map();
for (const recording of study.recordings) {
  for (const card of recording.cards) {
    card.recording = recording;
    if (!cardsByTitle.has(card.title)) cardsByTitle.set(card.title, []);
    cardsByTitle.get(card.title).push(card);
  }
}

const isDecided = (decision) => Boolean(decision.choice) || "note" in decision;

function loadDecisions(recording) {
  let stored = {};
  try {
    stored = JSON.parse(localStorage.getItem(STORE + recording.key)) ?? {};
  } catch {
    canStore = false;
  }
  recording.cards.forEach((card, index) => (card.decision = stored[index] ?? {}));
}

function decide(card, changes) {
  const recording = card.recording;
  // Another tab may have decided on the other cards since.
  if (canStore) loadDecisions(recording);
  card.decision = { ...card.decision, ...changes, isSaved: false };
  recording.cost = null;
  storeDecisions(recording);
}

function storeDecisions(recording) {
  const decided = recording.cards.map((card, index) => [index, card.decision]);
  const stored = decided.filter(([, decision]) => isDecided(decision));
  try {
    if (stored.length) {
      localStorage.setItem(STORE + recording.key, JSON.stringify(Object.fromEntries(stored)));
    } else {
      localStorage.removeItem(STORE + recording.key);
    }
  } catch {
    canStore = false;
  }
}

const needsCheck = (card) => study.canDecide && ["channel", "stretches", "outages", "caution"].includes(card.kind);
const isChecked = (card) => Boolean(card.decision.choice) || card.checked;
const isOpen = (card) => needsCheck(card) && !isChecked(card);
const isUnsaved = (card) => isDecided(card.decision) && !card.decision.isSaved;

// The unchecked cards on which the same sensor is bad for the same reason.
const alikeCards = (card) => (card.kind === "channel" && isOpen(card) ? cardsByTitle.get(card.title).filter(isOpen) : []);

// Say for each row of a card whether it is marked now.
function marksOf(card, choice = card.decision.choice) {
  if (choice === "overrule") return card.marked.map(() => false);
  // Where the table keeps some rows and marks others, accepting leaves it so.
  if (choice === "accept" && !card.marked.includes(true)) return card.marked.map(() => true);
  return card.marked;
}

// The stretches, as [start, stop, reason, row to copy], that take the place of a channel which is kept.
function stretchesInstead(card, choice = card.decision.choice) {
  return choice === "overrule" ? card.stretches.filter((stretch) => stretch[3] !== null) : [];
}

function badChannels(recording, choiceOf = (card) => card.decision.choice) {
  const isLost = (card) => marksOf(card, choiceOf(card)).includes(true) || isOnBadChannels(card, recording, new Set());
  return new Set(recording.cards.filter((card) => card.kind === "channel" && isLost(card)).flatMap((card) => card.takes));
}

// The stretches of a bad channel reject no time.
function isOnBadChannels(card, recording, bads) {
  return card.channels.length > 0 && card.channels.every((name) => bads.has(name) || recording.alreadyBad.includes(name));
}

// List the times that the cards reject, apart from one.
function rejectedTimes(recording, choiceOf = (card) => card.decision.choice, apartFrom = null) {
  const bads = badChannels(recording, choiceOf);
  return recording.cards.flatMap((card) => {
    if (card === apartFrom || isOnBadChannels(card, recording, bads)) return [];
    if (card.kind === "channel") return stretchesInstead(card, choiceOf(card));
    const marks = marksOf(card, choiceOf(card));
    return card.times.filter((time, index) => time && marks[index]);
  });
}

// Count the channels and the seconds that are lost. With `asOpened`, no decision counts.
function costOf(recording, asOpened = false) {
  const choiceOf = (card) => (asOpened ? null : card.decision.choice);
  const samples = rejectedSamples(rejectedTimes(recording, choiceOf), recording);
  return { channels: badChannels(recording, choiceOf).size, seconds: samples / recording.sfreq };
}

function rejectedSamples(times, { pad, minGap, nTimes }) {
  let total = 0;
  let reach = -Infinity;
  for (const [first, last] of [...times].sort((one, other) => one[0] - other[0])) {
    const [start, stop] = [Math.max(first - pad, 0), Math.min(last + pad, nTimes)];
    total += Math.max(stop - (start <= reach + minGap ? reach : start), 0);
    reach = Math.max(reach, stop);
  }
  return total;
}
