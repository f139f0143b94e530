// Write the table again with the decisions. Every other cell stays as it came.

const NO_VALUE = "n/a";
// A spreadsheet would take such a cell for a formula.
const guarded = (text) => (/^'*\s*[=+\-@]/.test(text) ? `'${text}` : text);
const quoted = (cell) => (/^ |["\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);

function tableText() {
  const { above, header, rows: packed, columns } = study.table;
  const rows = [];
  for (const cells of packed) {
    // A cell that repeats the one above it comes as 0.
    rows.push(cells.map((cell, column) => (cell === 0 ? rows.at(-1)[column] : cell)));
  }
  const added = new Map();
  for (const recording of study.recordings) {
    for (const card of recording.cards) {
      const own = card.rows.map((index) => rows[index]);
      writeDecision(card, own, columns);
      for (const stretch of stretchesInstead(card)) {
        const source = own[stretch[3]];
        if (!added.has(source)) added.set(source, []);
        added.get(source).push(stretchRow(source, stretch, recording));
      }
    }
  }
  const lines = [header, ...rows.flatMap((row) => [row, ...(added.get(row) ?? [])])];
  return above + lines.map((cells) => `${cells.map(quoted).join("\t")}\n`).join("");
}

function writeDecision(card, rows, columns) {
  const { choice, note } = card.decision;
  if (note !== undefined && note !== card.note) {
    rows[0][columns.note] = guarded(note) || NO_VALUE;
  }
  if (!choice) return;
  marksOf(card).forEach((isMarked, index) => {
    // Of two reviewers' rows for one finding, an unchecked one may still say otherwise.
    if (card.finding && (isMarked !== card.marked[index] || !card.rows_checked[index])) {
      rows[index][columns.finding] = isMarked ? card.finding : "good";
    }
    // The lab may have put its initials there.
    if (!card.rows_checked[index]) rows[index][columns.checked] = "yes";
  });
}

// Make a row for a stretch of the channel whose row is given.
function stretchRow(source, [start, stop, reason], { sfreq }) {
  const { columns, decimalMark } = study.table;
  const seconds = (samples) => String(Number((samples / sfreq).toFixed(6))).replace(".", decimalMark);
  const cells = {
    finding: "span",
    reason,
    start: String(start),
    stop: String(stop),
    onset: seconds(start),
    duration: seconds(stop - start),
    checksum: NO_VALUE,
    checked: "yes",
    note: NO_VALUE,
  };
  const row = source.map(() => "");
  for (const [title, column] of Object.entries(columns)) row[column] = cells[title] ?? source[column];
  return row;
}

function downloadTable() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([tableText()], { type: "text/tab-separated-values" }));
  link.download = study.table.name;
  link.click();
}
