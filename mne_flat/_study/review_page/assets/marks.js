// What a choice does to the rows of a finding, and which cards still need one.

import { cardOf, findingsOn, study } from "./study.js";

/** @import { Change, Choice, Finding } from "./types.js" */

const KINDS_TO_CHECK = ["channel", "segments", "outages", "caution", "standout"];

/**
 * Say for each row of a finding whether it is marked.
 * @param {Finding} finding
 * @param {Choice} choice
 */
export function marksOf(finding, choice = finding.choice) {
  const { marked } = finding;
  if (choice === "overrule") return marked.map(() => false);
  // Where the table keeps some rows and marks others, accepting leaves it so.
  return choice && !marked.includes(true) ? marked.map(() => true) : marked;
}

/**
 * @param {Finding} finding
 * @param {Choice} choice
 */
export function isMarked(finding, choice = finding.choice) {
  return marksOf(finding, choice).includes(true);
}

/**
 * Return the segments that get new rows, because they take the place of a channel that is kept.
 * @param {Finding} finding
 * @param {Choice} choice
 */
export function replacementsOf(finding, choice = finding.choice) {
  return choice === "overrule" ? finding.replacements.filter(({ row }) => row !== null) : [];
}

/** @param {Finding} card */
export function needsCheck(card) {
  return study.canDecide && KINDS_TO_CHECK.includes(card.kind);
}

/** @param {Finding} card */
export function isChecked(card) {
  return findingsOn(card).every(({ choice, checked, rival }) =>
    choice ? choice !== "reopen" : checked && !rival,
  );
}

/** @param {Finding} card */
export function isOpen(card) {
  return needsCheck(card) && !isChecked(card);
}

/** @param {Finding} card */
export function isDisputed(card) {
  return (card.opinions.length > 0 || findingsOn(card).some(({ rival }) => rival)) && isOpen(card);
}

/** @param {Finding} card */
export function isUnsaved(card) {
  return [
    ...findingsOn(card),
    ...card.additions.filter((finding) => cardOf(finding) === card),
  ].some((finding) => finding.isUnsaved);
}

/**
 * Return the changes that a choice on a card stands for. Accepting spares members that were kept.
 * @param {Finding} card
 * @param {Choice} choice
 * @returns {Change[]}
 */
export function changesFor(card, choice) {
  const findings = findingsOn(card);
  const marked = findings.filter((finding) => isMarked(finding) || finding.rival);
  return (choice === "accept" && marked.length ? marked : findings).map((finding) => ({
    finding,
    choice,
  }));
}

/**
 * Return the channels that were marked as bad with the buttons of a card.
 * @param {Finding} card
 */
export function marksMadeOn(card) {
  return card.additions.filter((finding) => finding.choice && cardOf(finding) === card);
}

/**
 * Return the finding that holds the note of a card.
 * @param {Finding} card
 */
export function noteHolder(card) {
  return findingsOn(card).find(({ note }) => note) ?? findingsOn(card)[0];
}
