// The totals and the notices at the top of the page, and the heading of a recording.

import { describeCost, isCounted } from "./costs.js";
import { find, html, say } from "./dom.js";
import { counted, formatDuration } from "./format.js";
import { isChecked, isUnsaved, needsCheck } from "./marks.js";
import { canStore } from "./storage.js";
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

/** @param {Recording | null} current */
export function refreshSummary(current) {
  const toCheck = allCards.filter(needsCheck);
  const nUnsaved = toCheck.filter(isUnsaved).length;
  if (study.canDecide) {
    find("#progress").textContent =
      `${toCheck.filter(isChecked).length} of ${counted(toCheck.length, "finding")} checked.`;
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
  if (!lost.length) return;
  const places = lost.slice(0, MOST_LISTED).map(({ recording, finding, note }) => {
    const why = finding
      ? `the table says otherwise of "${finding.title}"`
      : "the finding is not on this page";
    return `${recording.label}${note ? `, note "${note}"` : ""} (${why})`;
  });
  const rest = lost.length > MOST_LISTED ? `; and ${lost.length - MOST_LISTED} more` : "";
  notices.push(
    `${counted(lost.length, "unsaved decision")} in this browser could not be carried over: ${places.join("; ")}${rest}.`,
  );
}
