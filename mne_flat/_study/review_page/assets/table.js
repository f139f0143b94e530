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
  // New rows, by the row that they follow.
  const added = new Map();
  const addBelow = (source, cells) => {
    if (!added.has(source)) added.set(source, []);
    added.get(source).push(copyOfRow(source, cells));
  };
  for (const finding of recordings.flatMap((recording) => recording.findings)) {
    if (!finding.isAddition) writeDecision(finding, finding.rows.map((index) => rows[index]), columns);
    else if (isMarked(finding)) addBelow(rows[finding.card.rows[0]], { finding: "bad", channel: guarded(finding.channels[0]), reason: "flat" });
    for (const stretch of stretchesInstead(finding)) {
      addBelow(rows[finding.rows[stretch[3]]], stretchCells(stretch, finding.recording));
    }
  }
  const lines = [header, ...rows.flatMap((row) => [row, ...(added.get(row) ?? [])])];
  return above + lines.map((cells) => `${cells.map(quoted).join("\t")}\n`).join("");
}

function writeDecision(finding, rows, columns) {
  if (finding.currentNote !== finding.note) rows[0][columns.note] = guarded(finding.currentNote) || NO_VALUE;
  if (!finding.choice) return;
  marksOf(finding).forEach((isMark, index) => {
    if (finding.finding && isMark !== finding.rows_marked[index]) {
      rows[index][columns.finding] = isMark ? finding.finding : "good";
    }
    // The lab may have put its initials there.
    if (!finding.rows_checked[index]) rows[index][columns.checked] = "yes";
  });
}

function stretchCells([start, stop, reason], { sfreq }) {
  const seconds = (samples) => String(Number((samples / sfreq).toFixed(6))).replace(".", study.table.decimalMark);
  return { finding: "span", reason, start: String(start), stop: String(stop), onset: seconds(start), duration: seconds(stop - start) };
}

// Make a checked row with some cells of its own. The lab's columns stay empty.
function copyOfRow(source, changed) {
  const cells = { checksum: NO_VALUE, checked: "yes", note: NO_VALUE, ...changed };
  const row = source.map(() => "");
  for (const [title, column] of Object.entries(study.table.columns)) row[column] = cells[title] ?? source[column];
  return row;
}

function downloadTable() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([tableText()], { type: "text/tab-separated-values" }));
  link.download = study.table.name;
  link.click();
}
