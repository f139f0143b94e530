// The table of sensors across recordings.

import { badChannels, isCounted, rejectsOf } from "./costs.js";
import { find, html } from "./dom.js";
import { sensorKey } from "./format.js";
import { isMarked } from "./marks.js";
import { recordings, study } from "./study.js";

/** @import { Recording } from "./types.js" */

/** @typedef {{name: string, bad: Set<Recording>, brief: Set<Recording>}} History */

const TITLES = ["Sensor", "Bad in", "Briefly flat in", "Scanned in", "First bad in", "Date"];
// Recordings without a date come last, and equal dates go by the path.
const orderOf = (/** @type {Recording} */ { scan, path }) => `${scan?.date || "9"} ${path}`;
const byDate = [...recordings].sort((one, other) => (orderOf(one) < orderOf(other) ? -1 : 1));

/** Return for each affected sensor the recordings in which it is now bad, or briefly flat. */
export function sensorHistories() {
  /** @type {Map<string, History>} */
  const histories = new Map();
  const historyOf = (/** @type {string} */ name) => {
    const history = histories.get(sensorKey(name)) ?? { name, bad: new Set(), brief: new Set() };
    histories.set(sensorKey(name), history);
    return history;
  };
  for (const recording of byDate.filter(isCounted)) {
    const bads = badChannels(recording);
    for (const name of badChannels(recording, undefined, [])) historyOf(name).bad.add(recording);
    for (const finding of recording.findings.values()) {
      if (
        !["channel", "segments"].includes(finding.kind) ||
        (finding.isAddition && !isMarked(finding))
      )
        continue;
      const isBrief =
        rejectsOf(finding, finding.choice, bads).includes(true) ||
        finding.reconstructed.includes(true);
      for (const name of finding.channels) {
        const { brief } = historyOf(name);
        if (isBrief && !bads.has(name)) brief.add(recording);
      }
    }
  }
  return [...histories.values()].sort(
    (one, other) => other.bad.size - one.bad.size || other.brief.size - one.brief.size,
  );
}

/** Without rows of its own, the page keeps the table or the sentence that it came with. */
export function refreshSensors() {
  const rows = sensorHistories().map(({ name, bad, brief }) => {
    const button = html(
      "button",
      { type: "button", value: name, disabled: !(bad.size + brief.size) },
      name,
    );
    const nScanned = Object.hasOwn(study.scannedIn, sensorKey(name))
      ? study.scannedIn[sensorKey(name)]
      : 0;
    const [first] = bad;
    const cells = [
      button,
      ...[bad.size, brief.size, nScanned].map(String),
      first?.label,
      first?.scan?.date.slice(0, 10),
    ];
    return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
  });
  if (!rows.length) return;
  const header = html("tr", {}, ...TITLES.map((title) => html("th", {}, title)));
  const box = html(
    "div",
    { tabIndex: 0, role: "region", ariaLabel: "Table" },
    html("table", {}, header, ...rows),
  );
  find("#sensor-table").replaceChildren(
    html("p", {}, "The counts follow your decisions. Click a sensor to list its recordings."),
    box,
  );
}
