// The totals and the notices at the top of the page, and the heading of a recording.

import { describeCost, isCounted } from "./costs.js";
import { find, html, say } from "./dom.js";
import { counted, formatDuration } from "./format.js";
import { isChecked, isDisputed, isOpen, isUnsaved, needsCheck } from "./marks.js";
import { canStore, withUnplacedDecisions } from "./storage.js";
import { allCards, findingsOn, recordings, study } from "./study.js";

/** @import { Finding, Recording } from "./types.js" */

const FORGETS =
  "This browser does not keep your decisions. Save the table before you reload or close the page.";
// More would push the cards out of the window.
const MOST_LISTED = 5;
const notices = [...study.notices];

/** @param {Recording} recording */
export function buildHeading({ label, path, scan }) {
  const { sharedBads = [], theirBads = [], theirSamples = 0, sfreq = 1 } = scan ?? {};
  const facts = [
    sharedBads.length && `Also marked by mne-flat in channels.tsv: ${sharedBads.join(", ")}.`,
    theirBads.length && `Already marked as bad: ${theirBads.join(", ")}.`,
    theirSamples && `The file already rejects ${formatDuration(theirSamples / sfreq)}.`,
  ].filter(Boolean);
  return html(
    "div",
    {},
    html("h2", { tabIndex: -1 }, label),
    html("p", { className: "path" }, path),
    html("p", { id: "recording-cost" }),
    facts.length && html("p", { id: "recording-facts" }, facts.join(" ")),
  );
}

/**
 * Count the findings as the methods paragraph does, with each channel of a shared card.
 * @param {Finding[]} cards
 */
function describeProgress(cards) {
  const findings = cards.filter(({ kind }) => kind !== "standout").flatMap(findingsOn);
  const standouts = cards.filter(({ kind }) => kind === "standout");
  const nUnseen = standouts.filter(isOpen).flatMap(({ channels }) => channels).length;
  const nDisputed = cards.filter(isDisputed).flatMap(findingsOn).length;
  const parts = [
    `${findings.filter(isChecked).length} of ${counted(findings.length, "finding")} checked`,
    nDisputed && `${nDisputed} disputed`,
    nUnseen && `${counted(nUnseen, "channel")} to look at`,
  ];
  return `${parts.filter(Boolean).join(", ")}.`;
}

/** @param {Recording | null} current */
export function refreshSummary(current) {
  const toCheck = allCards.filter(needsCheck);
  const nUnsaved = toCheck.filter(isUnsaved).length;
  if (study.canDecide) {
    find("#progress").textContent = describeProgress(toCheck);
    find("#study-cost").textContent = describeCost(recordings);
    if (current?.scan) {
      find("#recording-cost").textContent = isCounted(current)
        ? describeCost([current])
        : "Nothing is marked until each dispute is settled.";
    }
  }
  find("#unsaved").textContent = nUnsaved
    ? `${counted(nUnsaved, "decision")} not in a saved table`
    : "";
  say("");
  // With a tabindex, the arrow keys scroll it.
  find("#notices").tabIndex = notices.length ? 0 : -1;
  find("#notices").replaceChildren(
    ...[...notices, ...(canStore() ? [] : [FORGETS])].map((text) => html("p", {}, text)),
  );
}

/** Announce stored decisions. They may be from a page whose table was never put to use. */
export function announceRestored() {
  const isDecided = (/** @type {Finding} */ finding) =>
    finding.choice || finding.rival || finding.currentNote !== finding.note;
  const nRestored = allCards.filter((card) => findingsOn(card).some(isDecided)).length;
  find("#restored").hidden = !nRestored;
  find("#n-restored").textContent = counted(nRestored, "earlier decision");
}

/** @param {{recording: Recording, finding?: Finding, note?: string}[]} lost */
export function announceLost(lost) {
  const unplaced = withUnplacedDecisions().map(({ label }) => label);
  if (unplaced.length) {
    notices.push(
      `This browser has decisions on ${unplaced.slice(0, MOST_LISTED).join(", ")} from another folder, but the ` +
        "study has identical copies of it, so they were not carried over. Save them on the old page.",
    );
  }
  if (!lost.length) return;
  const places = lost.slice(0, MOST_LISTED).map(({ recording, finding, note }) => {
    let why = "the finding is not on this page";
    if (finding)
      why = finding.canKeep
        ? `the table says otherwise of "${finding.title}"`
        : "NaN cannot be kept";
    return `${recording.label}${note ? `, note "${note}"` : ""} (${why})`;
  });
  const rest = lost.length > MOST_LISTED ? `; and ${lost.length - MOST_LISTED} more` : "";
  notices.push(
    `${counted(lost.length, "unsaved decision")} in this browser could not be carried over: ${places.join("; ")}${rest}.`,
  );
}
