// Which recording is open and which card is outlined, and how to move to another.

import { buildCard, drawExamples, nodeOf, refreshCard } from "./cards.js";
import { rejectedTimes } from "./costs.js";
import { cardArea, find, findField, html, isOnScreen, say } from "./dom.js";
import { cardPasses, listedRecordings, readFilter } from "./filter.js";
import { buttonOf, refreshEntry, refreshList } from "./list.js";
import { isOpen } from "./marks.js";
import { refreshSensors } from "./sensors.js";
import { buildSpectra } from "./spectra.js";
import { allCards, recordings, study } from "./study.js";
import { buildHeading, refreshSummary } from "./summary.js";

/** @import { Finding, Recording } from "./types.js" */

export const current = {
  recording: /** @type {Recording | null} */ (null),
  card: /** @type {Finding | null} */ (null),
  // A note goes to this card, until the reviewer moves to another.
  justDecided: /** @type {Finding | null} */ (null),
  // The card to return to after that note.
  afterNote: /** @type {Finding | null} */ (null),
  // A page in a frame must not scroll the one around it when it opens.
  mayScroll: window.top === window,
};

function visibleCards() {
  return current.recording?.cards.filter(cardPasses) ?? [];
}

function firstToCheck() {
  return visibleCards().find(isOpen) ?? visibleCards().at(0);
}

/**
 * Tell whether a card's name and buttons can be seen, with half of the card or of the window.
 * @param {Finding} card
 */
function isInView(card) {
  const { top, bottom } = cardArea();
  const box = nodeOf(card).getBoundingClientRect();
  const seen = Math.min(box.bottom, bottom) - Math.max(box.top, top);
  return isOnScreen(find(".bar", nodeOf(card))) && 2 * seen >= Math.min(box.height, bottom - top);
}

/** @param {Finding} card */
function showsItsPlots(card) {
  const plot = nodeOf(card).querySelector(".examples svg");
  return isInView(card) && (!plot || isOnScreen(plot));
}

export function followScrolling() {
  if (!(current.card && isInView(current.card)))
    setCurrentCard(visibleCards().find(isInView) ?? current.card);
}

/**
 * Act on the card in view. If there is none, bring one into view, and do no more.
 * @param {(card: Finding) => void} action
 */
export function withCardInView(action) {
  // A click can outline a card of which little is seen, and the key is then meant for that one.
  if (!(current.card && isOnScreen(find(".bar", nodeOf(current.card))))) followScrolling();
  if (current.card && isInView(current.card)) return action(current.card);
  say("No card was in view, so nothing was decided.");
  if (current.card && !find("#recording").hidden) focusCard(current.card);
}

/** @param {Finding | null | undefined} card */
export function setCurrentCard(card) {
  if (card !== current.card) {
    if (current.justDecided) say("");
    current.justDecided = current.afterNote = null;
  }
  if (current.card) nodeOf(current.card).classList.remove("current");
  current.card = card ?? null;
  if (card) nodeOf(card).classList.add("current");
}

/** @param {Finding | null | undefined} card */
export function focusCard(card) {
  (card ? nodeOf(card) : find("#recording h2")).focus({ preventScroll: true });
  setCurrentCard(card);
  if (!current.mayScroll) return;
  // The first card leaves the name of its recording in view, where there is room for both.
  const isFirst = card === visibleCards().at(0);
  if (!card || isFirst) find("#recording").scrollIntoView({ block: "start" });
  if (card && !(isFirst && showsItsPlots(card))) nodeOf(card).scrollIntoView({ block: "start" });
}

/** @param {Recording | null} recording */
function showRecording(recording) {
  if (recording !== current.recording || !recording) {
    setCurrentCard(null);
    if (current.recording) buttonOf(current.recording).removeAttribute("aria-current");
    current.recording = recording;
    if (recording) buttonOf(recording).setAttribute("aria-current", "true");
    find("#recording").replaceChildren(
      ...(recording
        ? buildRecording(recording)
        : [html("h2", { tabIndex: -1 }, "No recording matches")]),
    );
    rememberPlace(recording);
  }
  showSensors(false);
  refresh(recording ? [recording] : []);
}

/** @param {Recording} recording */
function buildRecording(recording) {
  const { cards, outcome, spectra } = recording;
  const instead = html("p", {}, study.canDecide ? "Nothing is marked." : outcome);
  return [
    buildHeading(recording),
    ...(cards.length ? cards.map(buildCard) : [instead]),
    ...(spectra.length ? [buildSpectra(spectra)] : []),
  ];
}

/**
 * @param {Recording | undefined} recording
 * @param {Finding} [card]
 */
export function openRecording(recording, card) {
  showRecording(recording ?? null);
  if (recording && current.mayScroll) buttonOf(recording).scrollIntoView({ block: "nearest" });
  focusCard(card ?? firstToCheck());
}

/** @param {Recording | null} recording */
function rememberPlace(recording) {
  try {
    history.replaceState(null, "", `#${recording ? recordings.indexOf(recording) + 1 : 0}`);
  } catch {
    // WebKit allows 100 of these in 10 s. Only the place after a reload depends on it.
  }
}

/** @param {boolean} isShown */
export function showSensors(isShown) {
  find("#sensors").hidden = !isShown;
  find("#recording").hidden = isShown;
  if (!isShown) return;
  refreshSensors();
  find("#sensors h2").focus();
}

/**
 * Bring all that is shown up to date with the decisions on some recordings.
 * @param {Recording[]} changed
 */
export function refresh(changed, redrawsPlots = true) {
  const { recording } = current;
  changed.forEach(refreshEntry);
  refreshList();
  const rejected =
    redrawsPlots && recording && changed.includes(recording) && rejectedTimes(recording);
  for (const card of recording?.cards ?? []) {
    refreshCard(card);
    if (rejected) drawExamples(card, rejected);
  }
  if (!find("#sensors").hidden) refreshSensors();
  refreshSummary(recording);
}

export function applyFilter() {
  readFilter();
  refreshList();
  const listed = listedRecordings();
  const [first = null] = listed;
  showRecording(current.recording && listed.has(current.recording) ? current.recording : first);
  setCurrentCard(firstToCheck());
}

/**
 * @param {string} search
 * @param {Set<Recording>} [exactly]
 */
export function setFilter(search, exactly) {
  findField("#search").value = search;
  findField("#kind").value = findField("#checked").value = "";
  readFilter(exactly);
  refreshList();
}

/**
 * Go on from the current card through the recordings in the list, and round to the start.
 * Tell whether there was a card to go to.
 */
export function goToNextUnchecked() {
  const here = current.card ? allCards.indexOf(current.card) : -1;
  const next = [...allCards.slice(here + 1), ...allCards.slice(0, here + 1)].find(
    (card) => isOpen(card) && cardPasses(card) && listedRecordings().has(card.recording),
  );
  if (!next) say("Nothing in the list is unchecked.");
  else if (next.recording === current.recording && !find("#recording").hidden) focusCard(next);
  else openRecording(next.recording, next);
  return Boolean(next);
}

/** @param {1 | -1} step */
export function stepCard(step) {
  const cards = find("#recording").hidden ? [] : visibleCards();
  const card = cards[(current.card ? cards.indexOf(current.card) : -1) + step];
  if (card) focusCard(card);
  else say(`There is no ${step > 0 ? "next" : "previous"} card here.`);
}

/** @param {1 | -1} step */
export function stepRecording(step) {
  const here = current.recording ? recordings.indexOf(current.recording) : -1;
  const beyond = [...listedRecordings()].filter(
    (recording) => step * (recordings.indexOf(recording) - here) > 0,
  );
  if (beyond.length) openRecording(beyond.at(step > 0 ? 0 : -1));
  else say(`There is no ${step > 0 ? "next" : "previous"} recording in the list.`);
}
