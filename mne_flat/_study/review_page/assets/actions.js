// What the buttons do: decide, undo and save.

import { drawExamples, nodeOf, shownMembers } from "./cards.js";
import {
  addStep,
  loadDecisions,
  noteAsSaved,
  removeLastStep,
  storeDecisions,
} from "./decisions.js";
import { find, isOnScreen, keepingInPlace, say } from "./dom.js";
import { alikeCards, cardPasses, listedRecordings } from "./filter.js";
import { changesFor, isMarked, marksMadeOn, needsCheck, noteHolder } from "./marks.js";
import { sensorHistories } from "./sensors.js";
import { cardOf, findingsOn, recordings, study } from "./study.js";
import { refreshSummary } from "./summary.js";
import { downloadTable } from "./table.js";
import {
  current,
  focusCard,
  withCardInView,
  goToNextUnchecked,
  openRecording,
  refresh,
  setCurrentCard,
  setFilter,
} from "./view.js";

/** @import { Change, Finding } from "./types.js" */

export function takeInOtherTabs() {
  const changed = loadDecisions();
  if (changed.length) refresh(changed);
}

/** @param {Change[]} changes */
function decide(changes) {
  refresh([...loadDecisions(), ...addStep(changes)], "choice" in changes[0]);
}

/**
 * @param {Finding[]} cards
 * @param {"accept" | "overrule"} choice
 * @param {string} otherwise What to say if none of the cards takes that choice.
 */
export function choose(cards, choice, otherwise = `This card has nothing to ${choice}.`) {
  const chosen = cards.filter((card) => needsCheck(card) && (choice === "accept" || card.finding));
  if (!chosen.length) return say(otherwise);
  if (choice === "overrule" && !chosen[0].canKeep) return say("NaN cannot be kept as data.");
  if (chosen.length === 1) setCurrentCard(cardOf(chosen[0]));
  decide(chosen.flatMap((card) => changesFor(card, choice)));
  const decided = chosen.find((card) => card === current.card) ?? cardOf(chosen[0]);
  const isLast = !goToNextUnchecked();
  current.justDecided = decided;
  const offer = `Press e for a note on "${decided.title}".`;
  say(isLast ? `Nothing in the list is unchecked. ${offer}` : offer);
}

/** Edit the note of the card that was just decided, or else that of the card in view. */
export function editNote() {
  const { card: next, justDecided } = current;
  const edit = (/** @type {Finding} */ card) =>
    needsCheck(card) ? find("[name=note]", nodeOf(card)).focus() : say("This card takes no note.");
  if (!justDecided) return withCardInView(edit);
  openRecording(justDecided.recording, justDecided);
  edit(justDecided);
  current.afterNote = next;
}

/** Leave a field. After a note on the last decision, go on where the reviewer was. */
export function leaveField() {
  const { card, afterNote } = current;
  current.justDecided = current.afterNote = null;
  if (afterNote) openRecording(afterNote.recording, afterNote);
  else focusCard(card);
  say("");
}

/** Undo the last key or click, however many cards it decided, and return to its place. */
export function undo() {
  takeInOtherTabs();
  current.justDecided = null;
  const findings = removeLastStep();
  if (!findings.length) return say("There is nothing to undo.");
  const card = cardOf(findings[0]);
  refresh([...new Set(findings.map((finding) => finding.recording))]);
  if (!(listedRecordings().has(card.recording) && cardPasses(card))) setFilter("");
  openRecording(card.recording, card);
}

export function save() {
  if (!study.canDecide) return say("This page has no table to save.");
  takeInOtherTabs();
  downloadTable();
  recordings
    .filter(({ decisions, saved }) => decisions.length || saved.length)
    .forEach(noteAsSaved);
  refreshSummary(current.recording);
  say(`Saved among your downloads as ${study.table.name}, or with a number if that exists`);
}

export function discardDecisions() {
  if (!confirm("Discard all decisions and notes that this browser keeps for this page?")) return;
  recordings.forEach((recording) => storeDecisions(recording, [], []));
  location.reload();
}

/**
 * By the name of a button. `index` is that of the member or the addition that it is about.
 * @type {Record<string, (card: Finding, index: number) => void>}
 */
const BUTTONS = {
  accept: (card) => choose([card], "accept"),
  overrule: (card) => choose([card], "overrule"),
  alike: (card) => choose(alikeCards(card), "accept"),
  undo(card) {
    const findings = [...findingsOn(card), ...marksMadeOn(card)];
    decide(findings.map((finding) => ({ finding, choice: null })));
  },
  mark(card, index) {
    const finding = card.additions[index];
    current.justDecided = null;
    // Whoever marks a channel that a card names has read the card.
    decide([
      ...changesFor(card, "accept"),
      { finding, choice: isMarked(finding) ? null : "accept", by: card.id },
    ]);
  },
  show(card, index) {
    shownMembers.set(card, card.members[index]);
    drawExamples(card);
  },
};

/**
 * Return the element of an event, and the card that holds it.
 * @param {Event} event
 */
export function placeOf(event) {
  const target = /** @type {HTMLInputElement} */ (event.target);
  return { target, card: current.recording?.cards.find((card) => nodeOf(card).contains(target)) };
}

/** @param {MouseEvent} event */
export function onCardClick(event) {
  const { target, card } = placeOf(event);
  const button = target.closest("button");
  // The second click of a double-click would land on the next card, and a key can press a button
  // that has left the screen.
  const isDeliberate = event.detail === 1 || (event.detail === 0 && isOnScreen(target));
  if (!isDeliberate && target.closest("label")) event.preventDefault();
  if (card && button && (isDeliberate || button.name === "show"))
    BUTTONS[button.name](card, Number(button.value));
}

/** @param {Event} event */
export function onCardInput(event) {
  const { target, card } = placeOf(event);
  if (card && target.name === "note") decide([{ finding: noteHolder(card), note: target.value }]);
  if (card && target.name === "keep") {
    const finding = card.members[Number(target.value)];
    keepingInPlace(target, () =>
      decide([{ finding, choice: target.checked ? "overrule" : "accept" }]),
    );
  }
}

/**
 * List the recordings of the sensor that was clicked.
 * @param {Event} event
 */
export function onSensorClick(event) {
  const { target } = placeOf(event);
  const history = sensorHistories().find(({ name }) => name === target.closest("button")?.value);
  if (!history) return;
  setFilter(history.name, new Set([...history.bad, ...history.brief]));
  shownMembers.clear();
  openRecording([...listedRecordings()].at(0));
}
