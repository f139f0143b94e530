// What the marks of a recording cost, with the decisions so far or with others.

const choiceNow = (finding) => finding.choice;

// The times that a finding is about. A row whose times cannot be read has null.
const timesOf = (finding) => (finding.kind === "channel" ? finding.stretches : finding.times);

function badChannels(recording, choiceOf = choiceNow) {
  const isLost = (finding) => isMarked(finding, choiceOf(finding)) || isOnBadChannels(finding, new Set());
  const lost = recording.findings.filter((finding) => finding.kind === "channel" && isLost(finding));
  return new Set(lost.flatMap((finding) => finding.lost_channels));
}

// The stretches of a bad channel reject no time.
function isOnBadChannels({ channels, recording }, bads) {
  return channels.length > 0 && channels.every((name) => bads.has(name) || recording.alreadyBad.includes(name));
}

// Say for each time of a finding whether it is rejected.
function rejectsOf(finding, choice, bads) {
  if (isOnBadChannels(finding, bads)) return [];
  if (finding.kind !== "channel") return marksOf(finding, choice);
  return choice === "overrule" ? finding.stretches.map((stretch) => stretch[3] !== null) : [];
}

// List the rejected times in order, as [start, stop, number of the finding, number of its time].
function rejectedTimes(recording, choiceOf = choiceNow) {
  // Sorted once, since every button asks.
  recording.times ??= recording.findings
    .flatMap((finding, index) => timesOf(finding).flatMap((time, row) => (time ? [[time[0], time[1], index, row]] : [])))
    .sort((one, other) => one[0] - other[0]);
  const bads = badChannels(recording, choiceOf);
  const rejects = recording.findings.map((finding) => rejectsOf(finding, choiceOf(finding), bads));
  return recording.times.filter((time) => rejects[time[2]][time[3]]);
}

// Count the channels and the seconds that are lost.
function costOf(recording, choiceOf) {
  const { pad, minGap, nTimes, sfreq } = recording;
  let [samples, reach] = [0, -Infinity];
  for (const [first, last] of rejectedTimes(recording, choiceOf)) {
    const [start, stop] = [Math.max(first - pad, 0), Math.min(last + pad, nTimes)];
    samples += Math.max(stop - (start <= reach + minGap ? reach : start), 0);
    reach = Math.max(reach, stop);
  }
  return { channels: badChannels(recording, choiceOf).size, seconds: samples / sfreq };
}

const costNow = (recording) => (recording.cost ??= costOf(recording, choiceNow));
const costOfTable = (recording) => (recording.tableCost ??= costOf(recording, () => null));

// Say what some changes would do to their recording's total.
function describeChange(changes) {
  const { recording } = changes[0][0];
  const choices = new Map(changes.map(([finding, { choice }]) => [finding, choice]));
  const [before, after] = [costNow(recording), costOf(recording, (x) => (choices.has(x) ? choices.get(x) : x.choice))];
  const effect = (more, words) => more && `${more > 0 ? "costs" : "frees"} ${words(Math.abs(more))}`;
  const effects = [
    effect(after.channels - before.channels, (number) => counted(number, "channel")),
    effect(after.seconds - before.seconds, formatDuration),
  ];
  return effects.filter(Boolean).join(", ") || "no change in the total";
}

function describeCost(some) {
  const sum = (measure) => some.reduce((total, recording) => total + measure(recording), 0);
  const [now, before] = [costNow, costOfTable].map((cost) => [sum((x) => cost(x).channels), sum((x) => cost(x).seconds)]);
  const length = sum((recording) => recording.nTimes / recording.sfreq);
  const percent = Number(((100 * now[1]) / (length || 1)).toPrecision(2));
  const text =
    `The marks cost ${now[0]} of ${counted(sum((recording) => recording.nChannels), "channel")} and ` +
    `${formatDuration(now[1])} of ${formatDuration(length)} (${percent}%).`;
  if (String(now) === String(before)) return text;
  return `${text} Before your decisions: ${counted(before[0], "channel")} and ${formatDuration(before[1])}.`;
}
