// Draw samples and timelines as SVG. Names go in as text nodes, never as markup.

const PLOT = { width: 360, left: 62, right: 8, panel: 68, gap: 6, axis: 32 };
// As in _viz/page/samples.py.
const TOP_LEVEL = 254;

function svg(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function formatDuration(seconds) {
  const round = (value) => Number(value.toPrecision(3));
  if (seconds > 0 && seconds < 1) return `${round(1000 * seconds)} ms`;
  if (seconds < 600) return `${round(seconds)} s`;
  return seconds < 36000 ? `${round(seconds / 60)} min` : `${round(seconds / 3600)} h`;
}

// Round numbers between two values, about five of them.
function ticks(low, high) {
  const rough = (high - low) / 5;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count || 0 }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

// Write a value with the digits that tell it from one `height` away.
function formatLevel(value, height) {
  const digits = Math.min(Math.max(Math.ceil(Math.log10(Math.abs(value) / height)) + 2, 2), 9);
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size && (size < 1e-3 || size >= 1e7) ? rounded.toExponential() : String(rounded);
}

// Draw a channel above its neighbour, with `shaded` ([start, stop] in samples) behind it.
function drawExample({ first, last, traces }, shaded, sfreq) {
  const { width, left, right, panel, gap, axis } = PLOT;
  const x = (sample) => left + ((width - left - right) * (sample - first)) / Math.max(last - 1 - first, 1);
  const bottom = traces.length * (panel + gap);
  const names = traces.map((trace) => trace.name).join(" above ");
  const plot = svg("svg", { viewBox: `0 0 ${width} ${bottom + axis}`, role: "img", "aria-label": `Samples of ${names}` });
  for (const [start, stop] of shaded.filter((time) => time[0] < last && time[1] > first)) {
    const [from, to] = [Math.max(x(start - 0.5), left), Math.min(x(stop - 0.5), width - right)];
    plot.append(svg("rect", { class: "shade", x: from, y: gap, width: Math.max(to - from, 2), height: panel }));
  }
  // On a scale of its own, a nearly flat channel would look alive.
  const least = traces.length > 1 ? traces[1].high - traces[1].low : 0;
  traces.forEach((trace, index) => plot.append(...drawTrace(trace, gap + index * (panel + gap), least, !index)));
  for (const seconds of ticks(first / sfreq, (last - 1) / sfreq)) {
    const place = x(seconds * sfreq);
    const anchor = place > width - 20 ? "end" : "middle";
    plot.append(
      svg("path", { d: `M${place} ${bottom}v4` }),
      svg("text", { x: place, y: bottom + 15, "text-anchor": anchor }, seconds),
    );
  }
  plot.append(svg("text", { x: (width + left) / 2, y: bottom + 29, "text-anchor": "middle" }, "Time (s)"));
  return plot;
}

function drawTrace({ name, unit, low, high, levels }, top, least, isOwn) {
  const { width, left, right, panel } = PLOT;
  const middle = (low + high) / 2;
  const height = 1.2 * (Math.max(high - low, least) || Math.abs(middle) || 1);
  const codes = Uint8Array.from(atob(levels), (letter) => letter.charCodeAt(0));
  let path = "";
  codes.forEach((code, index) => {
    if (code > TOP_LEVEL) return;
    const x = left + ((width - left - right) * index) / Math.max(codes.length - 1, 1);
    const y = top + panel * (0.5 - ((high - low) * (code / TOP_LEVEL - 0.5)) / height);
    const goesOn = index && codes[index - 1] <= TOP_LEVEL;
    path += `${goesOn ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}${goesOn ? "" : "h0"}`;
  });
  const label = (text, y) => svg("text", { x: left - 4, y: top + y, "text-anchor": "end" }, text);
  const scale = [
    label(formatLevel(middle + height / 2, height), 9),
    label(unit, panel / 2 + 4),
    label(formatLevel(middle - height / 2, height), panel - 1),
  ];
  const role = isOwn ? (path ? "" : " (all NaN)") : " (for comparison)";
  return [
    svg("rect", { class: "frame", x: left, y: top, width: width - left - right, height: panel }),
    svg("path", { d: path, class: isOwn ? "own" : "" }),
    svg("text", { class: "name", x: left + 4, y: top + 12 }, name + role),
    ...(path ? scale : []),
  ];
}

// Show where in the recording some stretches lie.
function drawTimeline(times, { nTimes, sfreq }) {
  const percent = (samples) => `${(100 * samples) / nTimes}%`;
  // Thousands of stretches fall on a few hundred pixels.
  const byPlace = new Map();
  for (const [start, stop] of times) {
    const place = Math.round((1000 * start) / nTimes);
    byPlace.set(place, [byPlace.get(place)?.[0] ?? start, stop]);
  }
  return svg(
    "svg",
    { height: 32, role: "img", "aria-label": `When the ${times.length} stretches occur` },
    svg("rect", { class: "frame", x: 0, y: 1, width: "100%", height: 14 }),
    ...[...byPlace.values()].map(([start, stop]) =>
      svg("rect", { class: "mark", x: percent(start), y: 2, width: percent(Math.abs(stop - start)), height: 12 }),
    ),
    svg("text", { x: 0, y: 28 }, "0 s"),
    svg("text", { x: "100%", y: 28, "text-anchor": "end" }, formatDuration(nTimes / sfreq)),
  );
}
