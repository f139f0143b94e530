// The list of recordings.

import { costNow, isCounted } from "./costs.js";
import { find, html } from "./dom.js";
import { relist } from "./filter.js";
import { counted, formatDuration } from "./format.js";
import { isDisputed, isOpen, needsCheck } from "./marks.js";
import { recordings, study } from "./study.js";

/** @import { Recording } from "./types.js" */

const buttons = new Map(
  recordings.map((recording) => [recording, html("button", { type: "button" })]),
);

/** @param {Recording} recording */
export function buttonOf(recording) {
  return /** @type {HTMLButtonElement} */ (buttons.get(recording));
}

/** @param {(recording: Recording) => void} open */
export function buildList(open) {
  for (const [recording, button] of buttons) {
    button.onclick = () => open(recording);
    find("#list").append(html("li", {}, button));
    refreshEntry(recording);
  }
}

/** @param {Recording} recording */
export function refreshEntry(recording) {
  const { cards, outcome } = recording;
  const nOpen = cards.filter(isOpen).length;
  const nDisputed = cards.filter(isDisputed).length;
  const nStandouts = cards
    .filter(({ kind }) => kind === "standout")
    .flatMap(({ channels }) => channels).length;
  const { channels, seconds } = costNow(recording);
  const hasCost = study.canDecide && isCounted(recording);
  const facts = [
    nDisputed && `${nDisputed} disputed`,
    nStandouts && `${counted(nStandouts, "channel")} ${nStandouts > 1 ? "stand" : "stands"} out`,
    nOpen ? `${nOpen} unchecked` : cards.some(needsCheck) && "✓ checked",
    ((!hasCost && !nDisputed) || cards[0]?.kind === "failure") && outcome,
    hasCost && `${counted(channels, "bad channel")} · ${formatDuration(seconds)} lost`,
  ];
  buttonOf(recording).replaceChildren(
    recording.label,
    html("small", {}, facts.filter(Boolean).join(" · ")),
  );
}

export function refreshList() {
  const listed = relist();
  for (const [recording, { parentElement }] of buttons) {
    if (parentElement) parentElement.hidden = !listed.has(recording);
  }
  find("#count").textContent =
    `${listed.size} of ${counted(recordings.length, "recording")}, worst first`;
}
