// Show one card, with its samples and its buttons. actions.js says what each button does.

import { badChannels, describeChange, isOnBadChannels, rejectedTimes, timesOf } from "./costs.js";
import { find, findField, html } from "./dom.js";
import { alikeCards, cardPasses, wantedChannels } from "./filter.js";
import { counted } from "./format.js";
import {
  changesFor,
  isDisputed,
  isMarked,
  isOpen,
  marksOf,
  needsCheck,
  noteHolder,
  replacementsOf,
} from "./marks.js";
import { drawExample, drawGauge, drawTimeline, timesWithin } from "./plots.js";
import { buildStandoutSpectrum } from "./spectra.js";
import { findingsOn } from "./study.js";

/** @import { Choice, Example, Finding } from "./types.js" */

const PLOTS_IN_A_ROW = 3;

/** @type {Map<Finding, HTMLElement>} */
const nodes = new Map();
/**
 * The member whose samples a card of many channels shows.
 * @type {Map<Finding, Finding>}
 */
export const shownMembers = new Map();

/**
 * Return the element of a card of the open recording.
 * @param {Finding} card
 */
export function nodeOf(card) {
  return /** @type {HTMLElement} */ (nodes.get(card));
}

/**
 * @param {string} name
 * @param {number} index Of the member or the addition that it is about.
 */
function button(name, index = 0, text = "") {
  return html("button", { type: "button", name, value: String(index) }, text);
}

/** @param {Finding} card */
export function buildCard(card) {
  const { scan } = card.recording;
  const times = findingsOn(card)
    .flatMap(timesOf)
    .filter((time) => time !== null);
  const marks = card.additions.map((_, index) => button("mark", index));
  const node = html(
    "article",
    { tabIndex: -1 },
    html(
      "div",
      { className: "bar" },
      html("h3", {}, card.title),
      html("span", { className: "decision" }),
      needsCheck(card) && buildActions(card),
    ),
    html("ul", { className: "opinions" }),
    html("p", { className: "sentence" }),
    times.length && scan && drawTimeline(times, scan),
    html("div", { className: "examples" }),
    html("small", { className: "remarks" }),
    card.members.length && html("div", { className: "members" }, ...card.members.map(buildMember)),
    needsCheck(card) && marks.length && html("div", { className: "actions additions" }, ...marks),
  );
  nodes.set(card, node);
  return node;
}

/** @param {Finding} card */
function buildActions(card) {
  return html(
    "div",
    { className: "actions" },
    button("accept"),
    card.finding && card.canKeep && button("overrule"),
    button("alike"),
    button("undo", 0, "Undo"),
    html("input", { name: "note", placeholder: `Note on ${subjectOf(card)}`, ariaLabel: "Note" }),
  );
}

/** @param {Finding} card */
function subjectOf({ channels, kind }) {
  if (channels.length > 2) return `these ${channels.length} channels`;
  return channels.join(", ") || (kind === "outages" ? "the outages" : "this card");
}

/**
 * A box keeps one channel of many, and its name shows its samples.
 * @param {Finding} member
 * @param {number} index
 */
function buildMember(member, index) {
  const name = member.channels.join(", ");
  const box = html("input", {
    type: "checkbox",
    disabled: !member.canKeep,
    name: "keep",
    value: String(index),
    ariaLabel: `Keep ${name}`,
  });
  const show = Object.assign(button("show", index, name), { title: "Show its samples" });
  return html("span", {}, html("label", {}, box, "Keep"), show, html("small"));
}

/**
 * The plots show what other cards reject, so a decision on those can change them.
 * @param {Finding} card
 * @param {ReturnType<typeof rejectedTimes>} rejected
 */
export function drawExamples(card, rejected = rejectedTimes(card.recording)) {
  const { members, gauge } = card;
  const isSearched = wantedChannels(card.recording).length > 0;
  const shownMember =
    shownMembers.get(card) ?? members.find((member) => isSearched && cardPasses(member));
  const finding = shownMember ?? findingsOn(card)[0];
  let figures = finding.examples.map((example) => buildFigure(example, finding, rejected));
  if (members.length && !shownMember) {
    const some = [0, members.length >> 1, members.length - 1].map((index) => members[index]);
    figures = some.flatMap((member) =>
      member.examples.slice(0, 1).map((example) => buildFigure(example, member, rejected)),
    );
  }
  if (card.kind === "standout") figures.splice(1, 0, ...buildStandoutSpectrum(card));
  if (gauge) figures.unshift(html("figure", {}, drawGauge(gauge)));
  const node = nodeOf(card);
  find(".examples", node).replaceChildren(...figures.slice(0, PLOTS_IN_A_ROW));
  find(".sentence", node).textContent = members.length
    ? `${card.sentence} For example: ${finding.sentence}`
    : card.sentence;
  find(".remarks", node).textContent = [...new Set([...card.remarks, ...finding.remarks])].join(
    " ",
  );
}

/**
 * @param {Example} example
 * @param {Finding} finding
 * @param {ReturnType<typeof rejectedTimes>} rejected
 */
function buildFigure(example, finding, rejected) {
  const flat = example.shaded ?? timesOf(finding).filter((time) => time !== null);
  const byOthers = rejected.filter((time) => time.finding !== finding);
  const other = timesWithin(
    [...example.annotated, ...byOthers],
    example.first,
    example.last,
  ).filter(({ start, stop }) => !flat.some((time) => time.start <= start && stop <= time.stop));
  const plot = drawExample(
    example,
    flat,
    other,
    finding.recording.scan?.sfreq ?? 1,
    finding.kind === "outages",
  );
  return html("figure", {}, plot, example.caption && html("figcaption", {}, example.caption));
}

/**
 * Return what the rows of a card come to, and a word on what the reviewer may not expect of that.
 * @param {Finding} card
 */
function decisionOf(card) {
  const marks = card.members.length
    ? card.members.map((member) => isMarked(member))
    : marksOf(card);
  const nKept = card.finding ? marks.filter((isMark) => !isMark).length : 0;
  let state = nKept === marks.length ? "overruled" : "accepted";
  if (isOpen(card)) state = isDisputed(card) ? "disputed" : "unchecked";
  const staysBad = isOnBadChannels(card, badChannels(card.recording));
  // A row that was changed to "good" by hand has brought no rows for the segments.
  const lacksSegments = findingsOn(card).some(
    (finding) =>
      !finding.choice && !isMarked(finding) && replacementsOf(finding, "overrule").length,
  );
  let but = "";
  if (card.kind === "channel" && state === "overruled" && staysBad) but = ", but it stays bad";
  else if (state === "overruled" && lacksSegments) but = ", but its flat time is not rejected";
  else if (card.kind === "segments" && staysBad) but = ", but the channel is bad anyway";
  else if (nKept && nKept < marks.length) but = `, but ${nKept} of ${marks.length} are kept`;
  return { state, but, lacksSegments };
}

/**
 * List the sides of a dispute, of which one may be a decision in this browser.
 * @param {Finding} card
 */
function opinionsOn(card) {
  const rival = findingsOn(card).find((finding) => finding.rival)?.rival;
  if (!rival) return card.opinions;
  const [ours, theirs] =
    rival === "overrule" ? ["Overruled", "Accepted"] : ["Accepted", "Overruled"];
  const inTable = card.opinions.length ? card.opinions : [`${theirs} in the table of this page.`];
  return [...inTable, `${ours} in this browser, on another page.`];
}

/**
 * Say what a button means, and what it would change.
 * @param {Finding} card
 * @param {"accept" | "overrule"} choice
 */
function wordsFor(card, choice) {
  if (!card.finding) return "Accept: I have read it (this marks nothing)";
  const [isBad, keep] =
    card.kind !== "channel"
      ? ["this time is bad", "keep this time"]
      : card.members.length
        ? ["these channels are bad", "keep them"]
        : ["this channel is bad", "keep it"];
  const meaning = choice === "accept" ? `Accept: ${isBad}` : `Overrule: ${keep}`;
  const effect = effectOf(card, choice);
  return effect ? `${meaning} (${effect})` : meaning;
}

/**
 * Say how a choice would change the total. If keeping something would not, say why.
 * @param {Finding} card
 * @param {Choice} choice
 */
function effectOf(card, choice) {
  const isMarkedNow = findingsOn(card).some((finding) => isMarked(finding));
  const isOutweighed = choice === "overrule" && isMarkedNow && !card.reconstructed.includes(true);
  return describeChange(changesFor(card, choice)) || (isOutweighed ? "other marks cover it" : "");
}

/** @param {Finding} card */
export function refreshCard(card) {
  const node = nodeOf(card);
  node.hidden = !cardPasses(card);
  find(".opinions", node).replaceChildren(...opinionsOn(card).map((text) => html("li", {}, text)));
  if (!needsCheck(card)) return;
  const named = (/** @type {string} */ name) => findField(`[name=${name}]`, node);
  /** @type {(name: string, text: string, key: string, isPressed?: boolean) => void} */
  const label = (name, text, key, isPressed = false) => {
    named(name).replaceChildren(`${text} `, html("kbd", {}, key));
    named(name).setAttribute("aria-pressed", String(isPressed));
  };
  const { state, but, lacksSegments } = decisionOf(card);
  node.dataset.state = state;
  const marked = card.additions.filter((finding) => isMarked(finding));
  const names =
    marked.length > 2
      ? counted(marked.length, "channel")
      : marked.map(({ channels }) => channels[0]).join(", ");
  find(".decision", node).textContent =
    state === "accepted" && names
      ? `${names} marked as bad`
      : state[0].toUpperCase() + state.slice(1) + but;

  label("accept", wordsFor(card, "accept"), "a", state === "accepted");
  if (card.finding && card.canKeep)
    label("overrule", wordsFor(card, "overrule"), "o", state === "overruled" && !lacksSegments);
  const nAlike = alikeCards(card).length;
  label("alike", `Same in ${counted(nAlike, "recording")}: accept all`, "m");
  named("alike").hidden = nAlike < 2;
  named("undo").hidden = !findingsOn(card).some((finding) => finding.choice);
  const { currentNote } = noteHolder(card);
  // Writing the same text again would move the cursor.
  if (named("note").value !== currentNote) named("note").value = currentNote;
  refreshMembers(card);
  refreshAdditions(card);
}

/** @param {Finding} card */
function refreshMembers(card) {
  nodeOf(card)
    .querySelectorAll(".members > span")
    .forEach((node, index) => {
      const member = card.members[index];
      findField("input", node).checked = !isMarked(member);
      find("small", node).textContent = member.canKeep
        ? `(${isMarked(member) ? effectOf(member, "overrule") || "reconstructed" : "kept"})`
        : "";
    });
}

/** @param {Finding} card */
function refreshAdditions(card) {
  nodeOf(card)
    .querySelectorAll("[name=mark]")
    .forEach((node, index) => {
      const finding = card.additions[index];
      const [name] = finding.channels;
      const isBad = isMarked(finding);
      const change = describeChange([{ finding, choice: isBad ? null : "accept" }]);
      node.textContent =
        (isBad ? `Unmark ${name}` : `Mark ${name} as bad`) + (change && ` (${change})`);
      node.setAttribute("aria-pressed", String(isBad));
    });
}
