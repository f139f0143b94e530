// The list of decisions. Everything on the page is worked out from it, and from the table.

import {
  hasArrived,
  lastChoices,
  standingOf,
  tableStateOf,
  undoneAfterSaving,
} from "./carrying.js";
import { marksOf, replacementsOf } from "./marks.js";
import { findEntries, readChanges, writeLists } from "./storage.js";
import { recordings, study } from "./study.js";

/** @import { Change, Choice, Decision, Finding, Recording } from "./types.js" */

/**
 * Return how a list of decisions leaves each finding of a recording, by its id.
 * @param {Decision[]} decisions
 * @param {Recording} recording
 */
function statesAfter(decisions, recording) {
  /** @type {Record<string, {choice: Choice, rival: Choice, note: string, by?: string}>} */
  const states = {};
  for (const [id, { note }] of recording.findings) states[id] = { choice: null, rival: null, note };
  for (const decision of decisions) {
    const { id, choice = null, note, by } = decision;
    const standing = standingOf(decision, recording);
    if (standing === "disputes") Object.assign(states[id], { choice: null, rival: choice });
    else if (standing === "counts" && note !== undefined) states[id].note = note;
    else if (standing === "counts") Object.assign(states[id], { choice, by });
  }
  return states;
}

/**
 * Return a choice, or null if it only repeats what the table says.
 * @param {Finding} finding
 * @param {Choice} choice
 */
function effectOf(finding, choice) {
  const changesMarks = String(marksOf(finding, choice)) !== String(finding.marked);
  const changesRows = changesMarks || replacementsOf(finding, choice).length > 0;
  return finding.checked === (choice !== "reopen") && !changesRows ? null : choice;
}

/**
 * @param {Recording} recording
 * @param {Decision[]} decisions
 * @param {Decision[]} saved
 */
function setDecisions(recording, decisions, saved) {
  Object.assign(recording, { decisions, saved });
  const states = statesAfter(decisions, recording);
  const savedStates = statesAfter(saved, recording);
  for (const [id, finding] of recording.findings) {
    const { choice, rival, note, by } = states[id];
    const isOtherChoice = effectOf(finding, choice) !== effectOf(finding, savedStates[id].choice);
    const isUnsaved = isOtherChoice || note !== savedStates[id].note;
    Object.assign(finding, { choice, rival, by, currentNote: note, isUnsaved });
  }
}

/**
 * @param {Recording} recording
 * @param {Decision[]} decisions
 * @param {Decision[]} saved
 */
export function storeDecisions(recording, decisions, saved = recording.saved) {
  setDecisions(recording, decisions, saved);
  writeLists(recording, { decisions, saved });
}

/** Take in what the browser keeps, and return the recordings that have changed. */
export function loadDecisions() {
  findEntries();
  return recordings.filter((recording) => {
    const lists = readChanges(recording);
    if (lists) setDecisions(recording, lists.decisions, lists.saved);
    return lists !== null;
  });
}

/**
 * Repeat on this page what was undone after its table was saved.
 * Return the decisions that cannot be carried over, each with its finding if the page has that.
 * @param {Recording} recording
 */
export function carryOver(recording) {
  noteArrivals(recording);
  const { changes, lost } = undoneAfterSaving(recording);
  if (changes.length) {
    const ids = new Set(changes.map(({ finding }) => finding.id));
    const isKept = (/** @type {Decision} */ { id, note }) => !ids.has(id) || note !== undefined;
    setDecisions(recording, recording.decisions.filter(isKept), recording.saved.filter(isKept));
    addStep(changes);
  }
  const notes = new Map(
    recording.decisions.filter(({ note }) => note).map((decision) => [decision.id, decision]),
  );
  const last = [...lastChoices(recording.decisions).values(), ...notes.values()];
  return [
    ...lost.map((id) => ({ id, note: undefined })),
    ...last.filter((decision) => standingOf(decision, recording) === "lost"),
  ].map(({ id, note }) => ({ finding: recording.findings.get(id), note }));
}

/**
 * Remember which saved decisions this page's table has. Only those may later be dropped unseen.
 * @param {Recording} recording
 */
function noteArrivals(recording) {
  const isNew = (/** @type {Decision} */ decision) =>
    !decision.hasArrived && hasArrived(decision, recording);
  if (!recording.decisions.some(isNew)) return;
  storeDecisions(
    recording,
    recording.decisions.map((decision) =>
      isNew(decision) ? { ...decision, hasArrived: true } : decision,
    ),
  );
}

/**
 * Note that the decisions are in a saved table. Those from an earlier page now belong to this one.
 * @param {Recording} recording
 */
export function noteAsSaved(recording) {
  const decisions = recording.decisions.map((decision) => {
    const tableTime = counts(decision, recording) ? study.tableTime : 0;
    return { ...decision, tableTime: Math.max(decision.tableTime, tableTime) };
  });
  // A dispute that is still open is not in the table.
  const isInTable = (/** @type {Decision} */ decision) =>
    standingOf(decision, recording) !== "disputes" || recording.findings.get(decision.id)?.choice;
  storeDecisions(recording, decisions, decisions.filter(isInTable));
}

/**
 * @param {Decision} decision
 * @param {Recording} recording
 */
function counts(decision, recording) {
  return standingOf(decision, recording) === "counts";
}

/** @param {Decision[]} decisions */
function latest(decisions) {
  return decisions.reduce((at, decision) => Math.max(at, decision.at), -1);
}

function allDecisions() {
  return recordings.flatMap((recording) =>
    recording.decisions.filter((decision) => counts(decision, recording)),
  );
}

/**
 * Add the changes of one key or click to the list, and return their recordings.
 * @param {Change[]} changes
 */
export function addStep(changes) {
  const at = Math.max(Date.now(), latest(allDecisions()) + 1);
  /** @type {Map<Recording, Decision[]>} */
  const lists = new Map();
  changes.forEach(({ finding, ...change }, place) => {
    const { id, recording } = finding;
    const tableState = tableStateOf(finding, change);
    // A note replaces the one before it, or each letter would be a step.
    const earlier = (lists.get(recording) ?? recording.decisions).filter(
      (decision) => !("note" in change && "note" in decision && decision.id === id),
    );
    lists.set(recording, [
      ...earlier,
      { id, at, tableTime: study.tableTime, tableState, isFirst: !place, ...change },
    ]);
  });
  lists.forEach((decisions, recording) => storeDecisions(recording, decisions));
  return [...lists.keys()];
}

/** Take the last choices off the list. Return their findings, first the one that was in view. */
export function removeLastStep() {
  const at = latest(allDecisions().filter((decision) => "choice" in decision));
  const isLast = (/** @type {Decision} */ decision) => decision.at === at && "choice" in decision;
  /** @type {Finding[]} */
  const findings = [];
  for (const recording of recordings.filter(({ decisions }) => decisions.some(isLast))) {
    for (const decision of recording.decisions.filter(isLast)) {
      const finding = counts(decision, recording) && recording.findings.get(decision.id);
      if (finding) findings.splice(decision.isFirst ? 0 : findings.length, 0, finding);
    }
    storeDecisions(
      recording,
      recording.decisions.filter((decision) => !isLast(decision)),
    );
  }
  return findings;
}
