// Draw the clean spectrum of each channel type.

import { html, svg } from "./dom.js";
import { formatDuration, ticks } from "./format.js";
import { PLOT, TOP_LEVEL, unpack } from "./plots.js";

/** @import { Curves, Finding, Spectrum } from "./types.js" */

const LEFT = 36;
const HEIGHT = 150;
// The frame has this much room above and below the curves, in pixels.
const MARGIN = 6;
// So many channels get a line style of their own, and so many are named. Their cards name all.
const N_STYLES = 3;
const MOST_NAMED = 5;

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
function titleOf({ type, unit }) {
  const squared = unit.includes("/") ? `(${unit})²` : `${unit}²`;
  return `${type} (${unit ? `dB, ${squared}/Hz` : "dB"})`;
}

/** @param {Spectrum} spectrum */
function buildPanel(spectrum) {
  const { type, nChannels, seconds, notice, canCompare, curves } = spectrum;
  const lines = notice.map((line) => html("p", { className: "omitted" }, line));
  if (!curves) return html("div", {}, html("strong", {}, type), ...lines);
  const drawn = nChannels > 1 ? `Median and middle 80% of ${nChannels} channels` : "One channel";
  const summary = `${drawn}, from ${formatDuration(seconds)} of good time.`;
  const none = canCompare ? "No channel stands out." : "There are too few channels to compare.";
  return html(
    "div",
    {},
    drawCurves(curves, titleOf(spectrum)),
    ...lines,
    curves.standouts.length ? buildLegend(curves, "Standing out:") : html("p", {}, none),
    html("small", {}, summary),
  );
}

/**
 * Return a figure with the spectra of the channels of a card, for each type that it has.
 * @param {Finding} card
 */
export function buildStandoutSpectrum({ channels, recording }) {
  return recording.spectra.flatMap((spectrum) => {
    const standouts = spectrum.curves?.standouts.filter(({ name }) => channels.includes(name));
    if (!spectrum.curves || !standouts?.length) return [];
    const curves = { ...spectrum.curves, standouts };
    const caption = html("figcaption", {}, buildLegend(curves, "The thick line is the median."));
    return [html("figure", {}, drawCurves(curves, titleOf(spectrum)), caption)];
  });
}

/**
 * @param {Curves} curves
 * @param {string} opening
 */
function buildLegend({ standouts }, opening) {
  const keys = standouts
    .slice(0, MOST_NAMED)
    .map(({ name, reason }, index) => html("span", {}, drawKey(index), `${name} (${reason})`));
  const nMore = standouts.length - keys.length;
  const rest = nMore && html("span", {}, drawKey(N_STYLES), `${nMore} more`);
  return html("p", { className: "standouts" }, opening, ...keys, rest);
}

/** @param {number} index */
function styleOf(index) {
  return `standout-${Math.min(index, N_STYLES)}`;
}

/** @param {number} index */
function drawKey(index) {
  return svg(
    "svg",
    { viewBox: "0 0 22 8", "aria-hidden": "true" },
    svg("path", { class: styleOf(index), d: "M0 4H22" }),
  );
}

/**
 * @param {Curves} curves
 * @param {string} title
 */
function drawCurves({ freqs, low, high, lower, median, upper, standouts }, title) {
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
    ...standouts.map(({ levels }, index) => line(styleOf(index), points(levels))).reverse(),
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
