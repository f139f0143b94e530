// Which recordings and cards the fields above the list ask for.

import { findField } from "./dom.js";
import { sensorKey } from "./format.js";
import { isDisputed, isOpen, needsCheck } from "./marks.js";
import { allCards, findingsOn, recordings } from "./study.js";

/** @import { Finding, Recording } from "./types.js" */

/**
 * @typedef {object} Filter
 * @property {string[]} channels
 * @property {string[]} words Of a path.
 * @property {string} kind
 * @property {string} checked
 * @property {Set<Recording>} [exactly] The recordings of a sensor that was clicked.
 */

const plain = (/** @type {string} */ name) => sensorKey(name).toLowerCase();
const channelNames = new Set(allCards.flatMap((card) => card.channels.map(plain)));
/** @type {Map<string, Finding[]>} */
const findingsByTitle = new Map();
for (const finding of allCards.flatMap(findingsOn)) {
  const title = sensorKey(finding.title);
  if (!findingsByTitle.has(title)) findingsByTitle.set(title, []);
  findingsByTitle.get(title)?.push(finding);
}

/** @type {Filter} */
let filter = { channels: [], words: [], kind: "", checked: "" };
let listed = new Set(recordings);

/**
 * Read the fields. The search has whole names of channels, which may hold spaces, and other words.
 * @param {Set<Recording>} [exactly]
 */
export function readFilter(exactly) {
  const typed = findField("#search").value.toLowerCase().split(/\s+/).filter(Boolean);
  filter = {
    channels: [],
    words: [],
    kind: findField("#kind").value,
    checked: findField("#checked").value,
    exactly,
  };
  while (typed.length) {
    const last = typed.findLastIndex((_, index) =>
      channelNames.has(typed.slice(0, index + 1).join("")),
    );
    if (last < 0) filter.words.push(...typed.splice(0, 1));
    else filter.channels.push(typed.splice(0, last + 1).join(""));
  }
}

/** Apply the filter to the recordings as they are now decided, and return those that pass. */
export function relist() {
  listed = new Set(recordings.filter(recordingPasses));
  return listed;
}

export function listedRecordings() {
  return listed;
}

/**
 * Return the channels that are searched for. "P3" is not one in the recordings of participant P3.
 * @param {Recording} recording
 */
export function wantedChannels({ path }) {
  if (filter.exactly || !filter.channels.length) return filter.channels;
  const words = path.toLowerCase().split(/[^\p{L}\p{N}]+/u);
  return filter.channels.filter((name) => !words.includes(name));
}

/**
 * @param {Finding} card
 * @param {string} name
 */
function hasChannel(card, name) {
  return card.channels.some((channel) => plain(channel) === name);
}

/** @param {Finding} card */
export function cardPasses(card) {
  const channels = wantedChannels(card.recording);
  const isOfKind = ["", "none", card.kind].includes(filter.kind);
  return isOfKind && (!channels.length || channels.some((name) => hasChannel(card, name)));
}

/** @param {Recording} recording */
function recordingPasses(recording) {
  const { words, kind, checked, exactly } = filter;
  if (exactly) return exactly.has(recording);
  const cards = recording.cards.filter(cardPasses);
  if (!words.every((word) => recording.path.toLowerCase().includes(word))) return false;
  if (!wantedChannels(recording).every((name) => cards.some((card) => hasChannel(card, name))))
    return false;
  // A remark, such as that on a reference, is no finding.
  const hasFindings = cards.some((card) => !["quietest", "remark"].includes(card.kind));
  if (kind && (kind === "none" ? hasFindings : !cards.length)) return false;
  return !checked || (cards.some(needsCheck) && cards.some(isOpen) === (checked === "no"));
}

/**
 * Tell whether one key may accept a card along with another: it is undecided, and not hidden.
 * @param {Finding} card
 */
export function isForAll(card) {
  return isOpen(card) && !isDisputed(card) && cardPasses(card) && listed.has(card.recording);
}

/**
 * Return a card, and then the others on which that sensor is bad, or stands out, for that reason.
 * @param {Finding} card
 */
export function alikeCards(card) {
  const isOfOneSensor =
    card.kind === "channel"
      ? !card.members.length
      : card.kind === "standout" && card.channels.length === 1;
  if (!isOfOneSensor || !isForAll(card)) return [];
  const others = findingsByTitle.get(sensorKey(card.title)) ?? [];
  return [card, ...others.filter((other) => other !== card && isForAll(other))];
}
