// Draw samples, timelines and gauges as SVG.

import { svg } from "./dom.js";
import { formatDuration, formatLevel, ticks } from "./format.js";

/** @import { Example, Gauge, Interval, ScanData, Trace } from "./types.js" */

export const PLOT = { width: 360, right: 8, heading: 17, panel: 72, axis: 32, letter: 6.6 };
// As in rendering.py.
export const TOP_LEVEL = 253;
const NAN_LEVEL = 255;
// The frame is this much higher than the values that it is to show.
const HEADROOM = 1.2;

/** @param {string} levels */
export function unpack(levels) {
  return Array.from(atob(levels), (code) => code.charCodeAt(0));
}

/**
 * Return the labels of a trace's axis: top, unit and bottom.
 * @param {Trace} trace
 */
function scaleOf({ low, high, unit }) {
  return high > low
    ? [formatLevel(high, high - low), unit, formatLevel(low, high - low)]
    : ["", unit, ""];
}

/**
 * Draw a channel above its neighbour.
 * @param {Example} example
 * @param {Interval[]} flat The times that the card is about.
 * @param {Interval[]} other The times that are rejected anyway.
 * @param {number} sfreq
 * @param {boolean} isOutage
 */
export function drawExample({ first, last, traces }, flat, other, sfreq, isOutage) {
  const { width, right, heading, panel, axis, letter } = PLOT;
  const left = 8 + letter * Math.max(...traces.flatMap(scaleOf).map((text) => text.length), 3);
  const x = (/** @type {number} */ sample) =>
    left + ((width - left - right) * (sample - first)) / Math.max(last - 1 - first, 1);
  const bottom = traces.length * (heading + panel);
  const names = traces.map((trace) => trace.name).join(" above ");
  const plot = svg("svg", {
    viewBox: `0 0 ${width} ${bottom + axis}`,
    role: "img",
    "aria-label": `Samples of ${names}`,
  });
  /** @type {(times: Interval[], name: string, top: number) => SVGElement[]} */
  const shade = (times, name, top) =>
    timesWithin(times, first, last).map(({ start, stop }) => {
      const [from, to] = [Math.max(x(start - 0.5), left), Math.min(x(stop - 0.5), width - right)];
      return svg("rect", {
        class: name,
        x: from,
        y: top,
        width: Math.max(to - from, 2),
        height: panel,
      });
    });
  traces.forEach((trace, index) => {
    const top = heading + index * (heading + panel);
    plot.append(
      ...shade(other, "other", top),
      ...(index && !isOutage ? [] : shade(flat, "shade", top)),
    );
    plot.append(
      ...drawTrace(
        trace,
        left,
        top,
        ["", isOutage ? "" : " (for comparison)", " (magnified)"][index],
        index !== 1,
      ),
    );
  });
  for (const seconds of ticks(first / sfreq, (last - 1) / sfreq)) {
    const place = x(seconds * sfreq);
    const anchor = place + (letter * String(seconds).length) / 2 > width ? "end" : "middle";
    plot.append(
      svg("path", { d: `M${place} ${bottom}v4` }),
      svg("text", { x: place, y: bottom + 15, "text-anchor": anchor }, String(seconds)),
    );
  }
  plot.append(
    svg("text", { x: (width + left) / 2, y: bottom + 29, "text-anchor": "middle" }, "Time (s)"),
  );
  return plot;
}

/**
 * Return the times that reach into a window, with those that overlap as one.
 * @param {Interval[]} times
 * @param {number} first
 * @param {number} last
 */
export function timesWithin(times, first, last) {
  /** @type {Interval[]} */
  const joined = [];
  const within = times.filter(({ start, stop }) => start < last && stop > first);
  for (const { start, stop } of within.sort((one, other) => one.start - other.start)) {
    const before = joined.at(-1);
    if (before && start <= before.stop) before.stop = Math.max(before.stop, stop);
    else joined.push({ start, stop });
  }
  return joined;
}

/**
 * @param {Trace} trace
 * @param {number} left
 * @param {number} top
 * @param {string} role What follows its name.
 * @param {boolean} isSubject
 */
function drawTrace(trace, left, top, role, isSubject) {
  const { width, right, panel, letter } = PLOT;
  const codes = unpack(trace.levels);
  const isOutside = (/** @type {number} */ code) => code === 0 || code === TOP_LEVEL + 1;
  const pointAt = (/** @type {number} */ index, /** @type {number} */ code) => {
    const x = left + ((width - left - right) * index) / Math.max(codes.length - 1, 1);
    const share = trace.high === trace.low ? 0 : (code - 1) / (TOP_LEVEL - 1) - 0.5;
    const y = top + panel * (0.5 - (isOutside(code) ? Math.sign(share) / 2 : share / HEADROOM));
    return `${x.toFixed(1)} ${y.toFixed(1)}`;
  };
  let [path, beyond, dots] = ["", "", ""];
  codes.forEach((code, index) => {
    if (code === NAN_LEVEL) return;
    const [point, before] = [pointAt(index, code), codes[index - 1] ?? NAN_LEVEL];
    if (trace.rails.includes(code)) dots += `M${point}h0`;
    // The line leaves the frame upright, since a slope would pass for signal.
    if (isOutside(code)) {
      if (before !== NAN_LEVEL && !isOutside(before)) path += `L${pointAt(index - 1, code)}`;
      beyond += before === code ? `L${point}` : `M${point}h0`;
    } else if (isOutside(before)) path += `M${pointAt(index, before)}L${point}`;
    else path += before === NAN_LEVEL ? `M${point}h0` : `L${point}`;
  });
  const places = [10, panel / 2 + 4, panel - 2];
  const scale = scaleOf(trace).map((text, i) =>
    svg("text", { x: left - 4, y: top + places[i], "text-anchor": "end" }, text),
  );
  const name = trace.name + role;
  // Long names are squeezed, so that they neither meet the note nor leave the plot.
  const room = width - right - letter * (trace.note.length + 1);
  /** @type {Record<string, string | number>} */
  const squeezed =
    letter * name.length > room ? { textLength: room, lengthAdjust: "spacingAndGlyphs" } : {};
  return [
    svg("rect", { class: "frame", x: left, y: top, width: width - left - right, height: panel }),
    svg("path", { d: path, class: isSubject ? "subject" : "" }),
    svg("path", { d: beyond, class: "beyond" }),
    svg("path", { d: dots, class: "rails" }),
    svg("text", { class: "name", x: 0, y: top - 4, ...squeezed }, name),
    svg("text", { class: "note", x: width - right, y: top - 4, "text-anchor": "end" }, trace.note),
    ...(path ? scale : []),
  ];
}

/**
 * Show where in the recording some segments lie.
 * @param {Interval[]} times
 * @param {ScanData} scan
 */
export function drawTimeline(times, { nTimes, sfreq }) {
  const percent = (/** @type {number} */ samples) => `${(100 * samples) / nTimes}%`;
  // Thousands of segments fall on a few hundred pixels.
  /** @type {Map<number, Interval>} */
  const byPlace = new Map();
  for (const { start, stop } of times) {
    const place = Math.round((1000 * start) / nTimes);
    byPlace.set(place, { start: byPlace.get(place)?.start ?? start, stop });
  }
  return svg(
    "svg",
    {
      height: 32,
      role: "img",
      "aria-label":
        times.length > 1 ? `When the ${times.length} segments occur` : "When the segment occurs",
    },
    svg("rect", { class: "frame", x: 0, y: 1, width: "100%", height: 14 }),
    ...[...byPlace.values()].map(({ start, stop }) =>
      svg("rect", {
        class: "mark",
        x: percent(start),
        y: 2,
        width: percent(Math.abs(stop - start)),
        height: 12,
      }),
    ),
    svg("text", { x: 0, y: 28 }, "0 s"),
    svg("text", { x: "100%", y: 28, "text-anchor": "end" }, formatDuration(nTimes / sfreq)),
  );
}

/**
 * Draw what a rule measured on each channel, as a bar from zero, against the limit.
 * @param {Gauge} gauge
 */
export function drawGauge({ label, limit, values }) {
  const { width, right, heading, axis, letter } = PLOT;
  const [left, height] = [40, 2 * PLOT.panel + heading];
  const top = HEADROOM * values.reduce((most, { value }) => Math.max(most, value), limit);
  const y = (/** @type {number} */ value) => heading + height * (1 - value / top);
  const room = (width - left - right) / values.length;
  const thickness = Math.min(0.8 * room, 30);
  const hasNames = values.every(({ name }) => letter * name.length < room);
  const caption = (/** @type {number} */ x, /** @type {string} */ text) =>
    svg("text", { x, y: y(0) + 15, "text-anchor": "middle" }, text);
  const bars = values.flatMap(({ name, value }, index) => {
    const middle = left + room * (index + 0.5);
    const size = {
      x: middle - thickness / 2,
      y: y(value) - 1,
      width: thickness,
      height: y(0) - y(value) + 1,
    };
    return [
      svg(
        "rect",
        { class: "value", ...size },
        svg("title", {}, `${name}: ${formatLevel(value, top)}`),
      ),
      hasNames ? caption(middle, name) : "",
    ];
  });
  return svg(
    "svg",
    {
      class: "gauge",
      viewBox: `0 0 ${width} ${heading + height + axis}`,
      role: "img",
      "aria-label": label,
    },
    svg("text", { class: "name", x: 0, y: heading - 4 }, label),
    svg("rect", { class: "frame", x: left, y: heading, width: width - left - right, height }),
    ...ticks(0, top).map((value) =>
      svg("text", { x: left - 4, y: y(value) + 4, "text-anchor": "end" }, String(value)),
    ),
    ...bars,
    svg("path", { class: "limit", d: `M${left} ${y(limit)}H${width - right}` }),
    svg(
      "text",
      { class: "note", x: width - right - 3, y: y(limit) - 4, "text-anchor": "end" },
      `limit: ${Number(limit.toPrecision(3))}`,
    ),
    hasNames
      ? ""
      : caption((width + left) / 2, `One bar for each of the ${values.length} channels`),
  );
}
