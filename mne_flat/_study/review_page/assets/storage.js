// Keep the decisions of each recording in the browser, with a copy of them as last saved.

/** @import { Decision, Recording } from "./types.js" */

/** @typedef {{decisions: Decision[], saved: Decision[]}} Lists */

const PREFIX = "mne-flat ";
/**
 * What each recording's entry held when it was last read or written.
 * @type {Map<Recording, string | null>}
 */
const known = new Map();
let isWorking = true;

export function canStore() {
  return isWorking;
}

/**
 * Return the lists of a recording if they have changed, as another tab may have done.
 * @param {Recording} recording
 * @returns {Lists | null}
 */
export function readChanges(recording) {
  try {
    const text = isWorking ? localStorage.getItem(PREFIX + recording.key) : null;
    if (!isWorking || text === known.get(recording)) return null;
    known.set(recording, text);
    const { decisions = [], saved = [] } = JSON.parse(text ?? formerEntry(recording) ?? "{}");
    return { decisions, saved };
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
    // An empty entry keeps that of version 0.6, which stays for its own page, from coming back.
    const isNeeded = lists.decisions.length || lists.saved.length || formerEntry(recording);
    const text = isNeeded ? JSON.stringify(lists) : null;
    known.set(recording, text);
    if (text) localStorage.setItem(PREFIX + recording.key, text);
    else localStorage.removeItem(PREFIX + recording.key);
  } catch {
    isWorking = false;
  }
}

/** @param {Recording} recording */
function formerEntry({ formerKeys }) {
  return formerKeys.map((key) => localStorage.getItem(PREFIX + key)).find(Boolean);
}
