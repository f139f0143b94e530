// Decide what a stored decision means on this page, whose table may differ from the one on which
// it was made. No decision may replace another, or be lost, without a word.

import { isMarked } from "./marks.js";
import { study } from "./study.js";

/** @import { Change, Choice, Decision, Finding, Recording } from "./types.js" */

/**
 * @typedef {"counts" | "disputes" | "obsolete" | "lost"} Standing
 * An obsolete decision has reached a table, or says the same as this one.
 */

/**
 * Return what the table says of the choice, or of the note, that a decision changes.
 * @param {Finding} finding
 * @param {{note?: string}} decision
 */
export function tableStateOf(finding, { note }) {
  if (note !== undefined) return finding.note;
  return `${isMarked(finding, null)} ${finding.opinions.length ? "disputed" : finding.checked}`;
}

/**
 * @param {Decision} decision
 * @param {Recording} recording
 * @returns {Standing}
 */
export function standingOf(decision, { findings, saved }) {
  const finding = findings.get(decision.id);
  const wasSaved = saved.some(({ at }) => at === decision.at);
  if (!finding) return wasSaved || !(decision.choice || decision.note) ? "obsolete" : "lost";
  if (decision.choice === "overrule" && !finding.canKeep && isMarked(finding, null)) return "lost";
  // The clock of another computer may be ahead, so the times of the pages' tables count too.
  const isNewer = Math.max(decision.at, decision.tableTime) >= study.tableTime;
  if (decision.tableState === tableStateOf(finding, decision)) {
    if (isNewer || !wasSaved) return "counts";
    if (decision.hasArrived) return "obsolete";
    // The saved table was never used, or else someone has since changed the row back.
    const isOpposed = decision.choice && finding.checked && contradicts(decision, finding);
    return isOpposed ? "disputes" : "counts";
  }
  if (!contradicts(decision, finding)) return wasSaved && !isNewer ? "obsolete" : "counts";
  if (isNewer && decision.note === undefined) return "disputes";
  return wasSaved && !isNewer ? "obsolete" : "lost";
}

/**
 * Tell whether a decision was saved, and the table of this page shows it.
 * @param {Decision} decision
 * @param {Recording} recording
 */
export function hasArrived(decision, { findings, saved }) {
  const finding = findings.get(decision.id);
  if (!saved.some(({ at }) => at === decision.at)) return false;
  // A channel that was marked has a row now, and no longer a button.
  if (!finding) return Boolean(decision.by);
  return decision.tableState !== tableStateOf(finding, decision);
}

/**
 * Tell whether a decision would replace what someone has put into the table.
 * @param {Decision} decision
 * @param {Finding} finding
 */
function contradicts({ choice, note }, finding) {
  if (note !== undefined)
    return finding.note !== "" && !note.includes(finding.note) && !finding.note.includes(note);
  if (!choice || !finding.finding) return false;
  return (
    finding.opinions.length > 0 ||
    (finding.checked && isMarked(finding, null) === (choice === "overrule"))
  );
}

/**
 * Return the last choice on each finding, by its id.
 * @param {Decision[]} decisions
 */
export function lastChoices(decisions) {
  return new Map(
    decisions.filter(({ note }) => note === undefined).map((decision) => [decision.id, decision]),
  );
}

/**
 * Find the decisions that were saved, have reached this table, and were undone afterwards.
 * Return the changes that undo them here too, and the ids of those that this page cannot undo.
 * @param {Recording} recording
 */
export function undoneAfterSaving(recording) {
  const now = lastChoices(recording.decisions);
  /** @type {Change[]} */
  const changes = [];
  /** @type {string[]} */
  const lost = [];
  for (const [id, saved] of lastChoices(recording.saved)) {
    const wanted = now.get(id);
    const finding = recording.findings.get(id);
    const isUndone =
      saved.choice && saved.choice !== wanted?.choice && !(wanted?.choice && wanted.at > saved.at);
    if (!isUndone || (finding && saved.tableState === tableStateOf(finding, saved))) continue;
    const choice = wanted?.choice ?? choiceBefore(saved);
    if (!finding || finding.opinions.length || !choice) lost.push(id);
    else if (finding.checked && !contradicts(saved, finding)) changes.push({ finding, choice });
  }
  return { changes, lost };
}

/**
 * Return the choice that brings a finding back to how it stood before a decision.
 * @param {Decision} decision
 * @returns {Choice}
 */
function choiceBefore({ tableState }) {
  if (tableState.endsWith("disputed")) return null;
  if (tableState.endsWith("false")) return "reopen";
  return tableState.startsWith("true") ? "accept" : "overrule";
}
