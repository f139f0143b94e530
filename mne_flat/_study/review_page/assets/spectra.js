// Draw the clean spectrum of each channel type.

import { html, svg } from "./dom.js";
import { formatDuration, ticks } from "./format.js";
import { PLOT, TOP_LEVEL, unpack } from "./plots.js";

/** @import { Curves, Spectrum } from "./types.js" */

const LEFT = 36;
const HEIGHT = 150;
// The frame has this much room above and below the curves, in pixels.
const MARGIN = 6;

/** @param {Spectrum[]} spectra */
export function buildSpectra(spectra) {
  const heading = html("h3", {}, "Clean spectrum");
  return html(
    "section",
    { className: "spectra" },
    heading,
    html("div", { className: "panels" }, ...spectra.map(buildPanel)),
  );
}

/** @param {Spectrum} spectrum */
function buildPanel({ type, unit, nChannels, seconds, notice, curves }) {
  const lines = notice.map((line) => html("p", { className: "omitted" }, line));
  if (!curves) return html("div", {}, html("strong", {}, type), ...lines);
  const squared = unit.includes("/") ? `(${unit})²` : `${unit}²`;
  const title = `${type} (${unit ? `dB, ${squared}/Hz` : "dB"})`;
  const drawn = nChannels > 1 ? `Median and middle 80% of ${nChannels} channels` : "One channel";
  const summary = `${drawn}, from ${formatDuration(seconds)} of good time.`;
  const deviants = curves.deviants.map(({ name, offset }, index) =>
    html("span", {}, drawKey(index), `${name} (${offset > 0 ? "+" : ""}${offset} dB)`),
  );
  const legend =
    deviants.length && html("p", { className: "deviants" }, "Most deviant:", ...deviants);
  return html("div", {}, drawCurves(curves, title), ...lines, legend, html("small", {}, summary));
}

/** @param {number} index */
function drawKey(index) {
  return svg(
    "svg",
    { viewBox: "0 0 22 8", "aria-hidden": "true" },
    svg("path", { class: `deviant-${index}`, d: "M0 4H22" }),
  );
}

/**
 * @param {Curves} curves
 * @param {string} title
 */
function drawCurves({ freqs, low, high, lower, median, upper, deviants }, title) {
  const { width, right, heading, axis } = PLOT;
  const lowest = freqs[0];
  const highest = freqs[freqs.length - 1];
  const bottom = heading + HEIGHT;
  const x = (/** @type {number} */ freq) =>
    LEFT + ((width - LEFT - right) * Math.log(freq / lowest)) / Math.log(highest / lowest);
  const y = (/** @type {number} */ fraction) =>
    Math.min(Math.max(bottom - MARGIN - (HEIGHT - 2 * MARGIN) * fraction, heading), bottom);
  const points = (/** @type {string} */ levels) =>
    unpack(levels).map(
      (code, index) =>
        `${x(freqs[index]).toFixed(1)} ${y((code - 1) / (TOP_LEVEL - 1)).toFixed(1)}`,
    );
  const line = (/** @type {string} */ name, /** @type {string[]} */ path) =>
    svg("path", { class: name, d: `M${path.join("L")}` });
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${bottom + axis}`, role: "img", "aria-label": `Spectrum of ${title}` },
    svg("text", { class: "name", x: 0, y: heading - 4 }, title),
    svg("rect", {
      class: "frame",
      x: LEFT,
      y: heading,
      width: width - LEFT - right,
      height: HEIGHT,
    }),
    line("spread", [...points(lower), ...points(upper).reverse()]),
    ...deviants.map(({ levels }, index) => line(`deviant-${index}`, points(levels))),
    line("median", points(median)),
    ...ticks(low, high).map((db) =>
      svg(
        "text",
        { x: LEFT - 4, y: y((db - low) / (high - low)) + 4, "text-anchor": "end" },
        String(db),
      ),
    ),
    ...logTicks(lowest, highest).flatMap((freq) => [
      svg("path", { d: `M${x(freq)} ${bottom}v4` }),
      svg("text", { x: x(freq), y: bottom + 15, "text-anchor": "middle" }, String(freq)),
    ]),
    svg(
      "text",
      { x: (width + LEFT) / 2, y: bottom + 29, "text-anchor": "middle" },
      "Frequency (Hz)",
    ),
  );
}

/**
 * @param {number} low
 * @param {number} high
 */
function logTicks(low, high) {
  const first = Math.floor(Math.log10(low));
  const decades = Array.from(
    { length: Math.ceil(Math.log10(high)) - first + 1 },
    (_, index) => 10 ** (first + index),
  );
  const values = decades.flatMap((decade) =>
    [1, 2, 5].map((factor) => Number((factor * decade).toPrecision(1))),
  );
  return values.filter((value) => low <= value && value <= high);
}
