// Keep the decisions of each recording in the browser, with a copy of them as last saved.
// The name of an entry has the key of the recording, and then its folders.

import { recordings } from "./study.js";

/** @import { Decision, Recording } from "./types.js" */

/** @typedef {{decisions: Decision[], saved: Decision[]}} Lists */

const PREFIX = "mne-flat ";
/**
 * What each recording's entry held when it was last read or written.
 * @type {Map<Recording, string | null>}
 */
const known = new Map();
/**
 * The entries that were made for a recording when it was in another folder.
 * @type {Map<Recording, string>}
 */
const moved = new Map();
/**
 * The recordings by their key. Identical copies with one name share it.
 * @type {Map<string, Recording[]>}
 */
const copies = new Map();
for (const recording of recordings) {
  copies.set(recording.key, [...(copies.get(recording.key) ?? []), recording]);
}
/** @type {Set<Recording>} */
const undecidable = new Set();
let isWorking = true;

export function canStore() {
  return isWorking;
}

/** Return the recordings that have decisions from another folder, which fit a copy as well. */
export function withUnplacedDecisions() {
  return [...undecidable];
}

/** @param {Recording} recording */
function ownEntry({ key, folders }) {
  return PREFIX + [key, ...folders].join(" ");
}

/** @param {Recording} recording */
function entryOf(recording) {
  return moved.get(recording) ?? ownEntry(recording);
}

/** Give each entry of a recording that has moved to the copy whose folders agree best. */
export function findEntries() {
  /** @type {string[]} */
  let names = [];
  try {
    names = Object.keys(localStorage).sort();
  } catch {
    isWorking = false;
  }
  const existing = new Set(names);
  moved.clear();
  /** @type {Map<Recording, number>} */
  const bestScores = new Map();
  for (const name of names.filter((entry) => entry.startsWith(PREFIX))) {
    const [key, ...folders] = name.slice(PREFIX.length).split(" ");
    const candidates = copies.get(key) ?? [];
    if (candidates.some((recording) => ownEntry(recording) === name)) continue;
    const free = candidates.filter((recording) => !existing.has(ownEntry(recording)));
    const scores = free.map((recording) =>
      [...recording.folders, ""].findIndex((folder, index) => folder !== folders[index]),
    );
    const top = Math.max(...scores);
    const best = free.filter((_, index) => scores[index] === top);
    if (best.length > 1) undecidable.add(best[0]);
    else if (best.length && top > (bestScores.get(best[0]) ?? -1)) {
      bestScores.set(best[0], top);
      moved.set(best[0], name);
    }
  }
}

/**
 * Return the lists of a recording if they have changed, as another tab may have done.
 * @param {Recording} recording
 * @returns {Lists | null}
 */
export function readChanges(recording) {
  try {
    const text = isWorking ? localStorage.getItem(entryOf(recording)) : null;
    if (!isWorking || text === known.get(recording)) return null;
    known.set(recording, text);
    const { decisions = [], saved = [] } = JSON.parse(text ?? formerEntry(recording) ?? "{}");
    return { decisions: withNewIds(decisions, recording), saved: withNewIds(saved, recording) };
  } catch {
    isWorking = false;
    return null;
  }
}

/**
 * @param {Recording} recording
 * @param {Lists} lists
 */
export function writeLists(recording, lists) {
  try {
    // An empty entry keeps that of an older version, which stays for its page, from coming back.
    const isNeeded = lists.decisions.length || lists.saved.length || formerEntry(recording);
    const text = isNeeded ? JSON.stringify(lists) : null;
    known.set(recording, text);
    if (text) localStorage.setItem(ownEntry(recording), text);
    if (!text || moved.has(recording)) localStorage.removeItem(entryOf(recording));
    moved.delete(recording);
  } catch {
    isWorking = false;
  }
}

/** @param {Recording} recording */
function formerEntry({ formerKeys }) {
  return formerKeys.map((key) => localStorage.getItem(PREFIX + key)).find(Boolean);
}

/**
 * Version 0.7 and earlier knew a caution by its text.
 * @param {Decision[]} decisions
 * @param {Recording} recording
 */
function withNewIds(decisions, { cards }) {
  const ids = new Map(cards.map(({ formerId, id }) => [formerId, id]));
  return decisions.map((decision) => ({ ...decision, id: ids.get(decision.id) ?? decision.id }));
}
