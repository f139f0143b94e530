// Write the table again with the decisions. Every other cell stays as it came.

import { isMarked, marksOf, noteHolder, replacementsOf } from "./marks.js";
import { allCards, cardOf, findingsOn, recordings, study } from "./study.js";

/** @import { Finding, Replacement } from "./types.js" */

/** @typedef {string[]} Row */

const NO_VALUE = "n/a";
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
    if (!finding.isAddition) {
      writeChoice(
        finding,
        finding.rows.map((index) => rows[index]),
      );
    } else if (isMarked(finding)) {
      addBelow(rows[cardOf(finding).rows[0]], {
        finding: "bad",
        channel: guarded(finding.channels[0]),
        reason: "flat",
      });
    }
    for (const segment of replacementsOf(finding)) {
      addBelow(
        rows[finding.rows[segment.row ?? 0]],
        cellsOf(segment, finding.recording.scan?.sfreq ?? 1),
      );
    }
  }
  for (const card of allCards) writeNote(card, rows);
  const lines = [study.table.header, ...rows.flatMap((row) => [row, ...(added.get(row) ?? [])])];
  return study.table.above + lines.map((cells) => `${cells.map(quoted).join("\t")}\n`).join("");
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
 * Write the note of a card. That of many channels goes to those that were kept.
 * @param {Finding} card
 * @param {Row[]} rows
 */
function writeNote(card, rows) {
  const holder = noteHolder(card);
  const { note, currentNote } = holder;
  if (note === currentNote) return;
  const kept = card.members.filter((member) => !isMarked(member));
  const targets = kept.length ? kept : [holder];
  for (const finding of findingsOn(card)) {
    // In a dispute, the note goes with the side that has prevailed.
    const side = finding.opinions.length ? finding.rowsMarked.indexOf(isMarked(finding)) : 0;
    const row = rows[finding.rows[Math.max(side, 0)]];
    const earlier = textOf(row[columns.note]);
    const isReplaced = note !== "" && [note, guarded(note)].includes(earlier.trim());
    const theirs = isReplaced ? "" : earlier;
    const ours = targets.includes(finding) ? currentNote : "";
    if (isReplaced || ours)
      row[columns.note] = (theirs ? `${theirs}; ${ours}` : guarded(ours)) || NO_VALUE;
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
  const cells = { checksum: NO_VALUE, checked: "yes", note: NO_VALUE, ...changed };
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
