// Write the table again with the decisions. Every other cell stays as it came.

import { isChecked, isMarked, marksOf, noteHolder, replacementsOf } from "./marks.js";
import { allCards, cardOf, findingsOn, recordings, study } from "./study.js";

/** @import { Finding, Replacement } from "./types.js" */

/** @typedef {string[]} Row */

const NO_VALUE = "n/a";
// A row that is copied for another finding does not take these cells along.
const OF_ONE_ROW = ["start", "stop", "onset", "duration", "checksum", "note", "caution_kind"];
const { columns } = study.table;

/**
 * Keep a spreadsheet from taking a cell for a formula.
 * @param {string} text
 */
function guarded(text) {
  return /^'*\s*[=+\-@]/.test(text) ? `'${text}` : text;
}

/** @param {string} cell */
function quoted(cell) {
  return /^ |["\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** @param {string} cell */
function textOf(cell) {
  return cell === NO_VALUE ? "" : cell;
}

function tableText() {
  /** @type {Row[]} */
  const rows = [];
  for (const cells of study.table.rows) {
    rows.push(cells.map((cell, column) => (cell === 0 ? rows[rows.length - 1][column] : cell)));
  }
  /**
   * New rows, by the row that they follow.
   * @type {Map<Row, Row[]>}
   */
  const added = new Map(rows.map((row) => [row, []]));
  const addBelow = (/** @type {Row} */ source, /** @type {Record<string, string>} */ cells) =>
    added.get(source)?.push(copyOfRow(source, cells));
  for (const finding of recordings.flatMap(({ findings }) => [...findings.values()])) {
    const { recording, isAddition, cautionKind } = finding;
    const note = guarded(cardOf(finding).currentNote) || NO_VALUE;
    if (finding.rows.length) {
      writeChoice(
        finding,
        finding.rows.map((index) => rows[index]),
      );
    } else if (isAddition && isMarked(finding)) {
      const cells = {
        finding: "bad",
        channel: guarded(finding.channels[0]),
        reason: "manual",
        note,
      };
      addBelow(rows[recording.row ?? -1], cells);
    } else if (!isAddition && needsOwnRow(finding)) {
      const checked = isChecked(finding) ? "yes" : "no";
      const cells = {
        finding: "caution",
        channel: NO_VALUE,
        reason: guarded(finding.sentence),
        checked,
        note,
      };
      addBelow(rows[recording.row ?? -1], { ...cells, caution_kind: cautionKind });
    }
    for (const segment of replacementsOf(finding)) {
      addBelow(
        rows[finding.rows[segment.row ?? 0]],
        cellsOf(segment, finding.recording.scan?.sfreq ?? 1),
      );
    }
  }
  for (const card of allCards) if (findingsOn(card)[0].rows.length) writeNote(card, rows);
  const lines = [study.table.header, ...rows.flatMap((row) => [row, ...(added.get(row) ?? [])])];
  return study.table.above + lines.map((cells) => `${cells.map(quoted).join("\t")}\n`).join("");
}

/**
 * Tell whether the table must remember that someone has looked at a channel that stands out.
 * @param {Finding} card
 */
function needsOwnRow(card) {
  const hasGoodChannel = card.additions.some((finding) => !isMarked(finding));
  return card.kind === "standout" && hasGoodChannel && (isChecked(card) || card.currentNote !== "");
}

/**
 * @param {Finding} finding
 * @param {Row[]} rows
 */
function writeChoice(finding, rows) {
  if (!finding.choice) return;
  marksOf(finding).forEach((isMark, index) => {
    const row = rows[index];
    const isReversed = finding.finding !== null && isMark !== finding.rowsMarked[index];
    if (isReversed) row[columns.finding] = isMark ? (finding.finding ?? "") : "good";
    if (isReversed && finding.rowsChecked[index]) keepOpinion(row, isMark, finding);
    if (finding.choice === "reopen") row[columns.checked] = "no";
    // The lab's initials stay only on the decision that they stood for.
    else if (isReversed || !finding.rowsChecked[index]) row[columns.checked] = "yes";
  });
}

/**
 * Move the initials of a reviewer whose decision is reversed into the note.
 * @param {Row} row
 * @param {boolean} isMark
 * @param {Finding} finding
 */
function keepOpinion(row, isMark, { opinions, rival }) {
  const who = textOf(row[columns.checked]).replace(/^(yes|no)\b ?/, "");
  if (!(who || opinions.length || rival)) return;
  const note = textOf(row[columns.note]);
  const by = who && !who.startsWith("(") ? `by ${who}` : `by one reviewer ${who}`.trim();
  row[columns.note] = `Was ${isMark ? "overruled" : "accepted"} ${by}${note && `: ${note}`}`;
}

/**
 * Write the note of a card. That of many channels goes to all of its rows.
 * @param {Finding} card
 * @param {Row[]} rows
 */
function writeNote(card, rows) {
  const holder = noteHolder(card);
  const { note, currentNote } = holder;
  if (note === currentNote) return;
  for (const finding of findingsOn(card)) {
    // In a dispute, the note goes with the side that has prevailed.
    const side = finding.opinions.length ? finding.rowsMarked.indexOf(isMarked(finding)) : 0;
    const toAll = card.members.length && !finding.opinions.length;
    for (const index of toAll ? finding.rows : [finding.rows[Math.max(side, 0)]]) {
      const earlier = textOf(rows[index][columns.note]);
      const isReplaced = note !== "" && [note, guarded(note)].includes(earlier.trim());
      const parts = earlier && !isReplaced ? [earlier, currentNote] : [guarded(currentNote)];
      rows[index][columns.note] = parts.filter(Boolean).join("; ") || NO_VALUE;
    }
  }
}

/**
 * @param {Replacement} segment
 * @param {number} sfreq
 */
function cellsOf({ start, stop, reason }, sfreq) {
  const seconds = (/** @type {number} */ samples) =>
    String(Number((samples / sfreq).toFixed(6))).replace(".", study.table.decimalMark);
  return {
    finding: "span",
    reason,
    start: String(start),
    stop: String(stop),
    onset: seconds(start),
    duration: seconds(stop - start),
  };
}

/**
 * Make a checked row with some cells of its own. The lab's columns stay empty.
 * @param {Row} source
 * @param {Record<string, string>} changed
 */
function copyOfRow(source, changed) {
  /** @type {Record<string, string>} */
  const cells = {
    ...Object.fromEntries(OF_ONE_ROW.map((title) => [title, NO_VALUE])),
    checked: "yes",
    ...changed,
  };
  const row = source.map(() => "");
  for (const [title, column] of Object.entries(columns))
    row[column] = cells[title] ?? source[column];
  return row;
}

export function downloadTable() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([tableText()], { type: "text/tab-separated-values" }));
  link.download = study.table.name;
  link.click();
}
