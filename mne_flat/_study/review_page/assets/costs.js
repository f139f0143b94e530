// What the marks of a recording cost, with the decisions so far or with others.

import { counted, formatDuration } from "./format.js";
import { isDisputed, isMarked, marksOf } from "./marks.js";

/** @import { Change, Choice, Decision, Finding, Interval, Recording } from "./types.js" */

/** @typedef {(finding: Finding) => Choice} ChoiceOf */
/** @typedef {{channels: number, seconds: number}} Cost */
/** @typedef {Interval & {finding: Finding, index: number}} FindingTime */

/** @type {ChoiceOf} */
const choiceNow = (finding) => finding.choice;
/** @type {Cost} */
const NO_COST = { channels: 0, seconds: 0 };

// Every button asks for these. Each step makes a new list of decisions, which is the key.
/** @type {Map<Recording, FindingTime[]>} */
const sortedTimes = new Map();
/** @type {Map<Recording, Cost>} */
const costsOfTable = new Map();
/** @type {WeakMap<Decision[], Cost>} */
const costsNow = new WeakMap();

/**
 * @template Key, Value
 * @param {{get(key: Key): Value | undefined, set(key: Key, value: Value): unknown}} cache
 * @param {Key} key
 * @param {() => Value} make
 */
function cached(cache, key, make) {
  const value = cache.get(key) ?? make();
  cache.set(key, value);
  return value;
}

/**
 * Return the times that a finding is about. A row whose times cannot be read has null.
 * @param {Finding} finding
 * @returns {(Interval | null)[]}
 */
export function timesOf(finding) {
  return finding.kind === "channel" ? finding.replacements : finding.times;
}

/**
 * Return the channels that our marks cost.
 * @param {Recording} recording
 * @param {ChoiceOf} choiceOf
 * @param {string[]} [shared] The channels that are marked for failing in other recordings.
 */
export function badChannels({ findings, scan }, choiceOf = choiceNow, shared = scan?.sharedBads) {
  const bads = new Set(shared);
  for (const finding of findings.values()) {
    const isLost =
      finding.kind === "channel" &&
      (isMarked(finding, choiceOf(finding)) || isOnBadChannels(finding, new Set()));
    for (const name of isLost ? finding.lostChannels : []) {
      if (!scan?.leftGood.includes(name)) bads.add(name);
    }
  }
  return bads;
}

/**
 * The segments of a bad channel reject no time.
 * @param {Finding} finding
 * @param {Set<string>} bads
 */
export function isOnBadChannels({ channels, recording }, bads) {
  return (
    channels.length > 0 &&
    channels.every((name) => bads.has(name) || recording.scan?.theirBads.includes(name))
  );
}

/**
 * Say for each time of a finding whether it is rejected.
 * @param {Finding} finding
 * @param {Choice} choice
 * @param {Set<string>} bads
 */
export function rejectsOf(finding, choice, bads) {
  if (isOnBadChannels(finding, bads)) return [];
  if (finding.kind === "channel") {
    return choice === "overrule" ? finding.replacements.map(({ row }) => row !== null) : [];
  }
  return marksOf(finding, choice).map((isMark, index) => isMark && !finding.reconstructed[index]);
}

/**
 * List the rejected times in order.
 * @param {Recording} recording
 * @param {ChoiceOf} choiceOf
 */
export function rejectedTimes(recording, choiceOf = choiceNow) {
  const findings = [...recording.findings.values()];
  const times = cached(sortedTimes, recording, () =>
    findings
      .flatMap((finding) =>
        timesOf(finding).flatMap((time, index) =>
          time ? [{ start: time.start, stop: time.stop, finding, index }] : [],
        ),
      )
      .sort((one, other) => one.start - other.start),
  );
  const bads = badChannels(recording, choiceOf);
  const rejects = new Map(
    findings.map((finding) => [finding, rejectsOf(finding, choiceOf(finding), bads)]),
  );
  return times.filter(({ finding, index }) => rejects.get(finding)?.[index]);
}

/**
 * Count the channels and the seconds that are lost.
 * @param {Recording} recording
 * @param {ChoiceOf} choiceOf
 * @returns {Cost}
 */
function costOf(recording, choiceOf) {
  if (!recording.scan) return NO_COST;
  const { pad, minGap, nTimes, sfreq } = recording.scan;
  let samples = 0;
  let reach = -Infinity;
  for (const time of rejectedTimes(recording, choiceOf)) {
    const start = Math.max(time.start - pad, 0);
    const stop = Math.min(time.stop + pad, nTimes);
    samples += Math.max(stop - (start <= reach + minGap ? reach : start), 0);
    reach = Math.max(reach, stop);
  }
  return { channels: badChannels(recording, choiceOf).size, seconds: samples / sfreq };
}

/** @param {Recording} recording */
function costOfRows(recording) {
  return cached(costsOfTable, recording, () => costOf(recording, () => null));
}

/** @param {Recording} recording */
function costWithDecisions(recording) {
  return cached(costsNow, recording.decisions, () => costOf(recording, choiceNow));
}

/**
 * The rows do not show a long segment that was reconstructed in part, so Python gives the total.
 * @param {Recording} recording
 * @param {Cost} cost
 */
function afterRepair(recording, { channels, seconds }) {
  const { samplesAfterRepair = null, sfreq = 1 } = recording.scan ?? {};
  const correction =
    samplesAfterRepair === null ? 0 : samplesAfterRepair / sfreq - costOfRows(recording).seconds;
  return { channels, seconds: Math.max(seconds + correction, 0) };
}

/**
 * Tell whether a recording counts in the totals. Nothing is marked while a dispute is open.
 * @param {Recording} recording
 */
export function isCounted({ scan, cards }) {
  return scan !== null && !cards.some(isDisputed);
}

/** @param {Recording} recording */
export function costNow(recording) {
  return afterRepair(recording, costWithDecisions(recording));
}

/**
 * Say what some changes would do to the total of their recording, if anything.
 * @param {Change[]} changes
 */
export function describeChange(changes) {
  const { recording } = changes[0].finding;
  const choices = new Map(changes.map(({ finding, choice }) => [finding, choice]));
  const before = costWithDecisions(recording);
  const after = costOf(recording, (finding) =>
    choices.has(finding) ? (choices.get(finding) ?? null) : finding.choice,
  );
  const effect = (/** @type {number} */ more, /** @type {(size: number) => string} */ words) =>
    more && `${more > 0 ? "costs" : "frees"} ${words(Math.abs(more))}`;
  const effects = [
    effect(after.channels - before.channels, (number) => counted(number, "channel")),
    effect(after.seconds - before.seconds, formatDuration),
  ];
  return effects.filter(Boolean).join(", ");
}

/**
 * @param {Cost[]} costs
 * @returns {Cost}
 */
function total(costs) {
  return costs.reduce(
    (sum, cost) => ({
      channels: sum.channels + cost.channels,
      seconds: sum.seconds + cost.seconds,
    }),
    NO_COST,
  );
}

/** @param {Recording[]} recordings */
export function describeCost(recordings) {
  const some = recordings.filter(isCounted);
  const now = total(some.map(costNow));
  const before = total(some.map((recording) => afterRepair(recording, costOfRows(recording))));
  const all = total(
    some.map(({ scan }) =>
      scan ? { channels: scan.nChannels, seconds: scan.nTimes / scan.sfreq } : NO_COST,
    ),
  );
  // A bad channel is lost throughout, and rejected time is lost on the other channels.
  let [size, lost] = [0, 0];
  for (const recording of some) {
    const { nChannels = 0, nTimes = 0, sfreq = 1 } = recording.scan ?? {};
    const { channels, seconds } = costNow(recording);
    const nBad = Math.min(channels, nChannels);
    size += (nChannels * nTimes) / sfreq;
    lost += (nBad * nTimes) / sfreq + (nChannels - nBad) * seconds;
  }
  const percent = Number(((100 * lost) / (size || 1)).toPrecision(lost > 0.99 * size ? 4 : 2));
  const text =
    `The marks cost ${now.channels} of ${counted(all.channels, "channel")} and ` +
    `${formatDuration(now.seconds)} of ${formatDuration(all.seconds)} (${percent}% of the data).`;
  if (now.channels === before.channels && now.seconds === before.seconds) return text;
  return `${text} Before your decisions: ${counted(before.channels, "channel")} and ${formatDuration(before.seconds)}.`;
}
