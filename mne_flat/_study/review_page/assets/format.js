// Write numbers as text.

// As in the Python package, so that both round 1.125 alike.
const TIES_UP = 1 + 1e-12;

/**
 * @param {number} number
 * @param {string} noun
 */
export function counted(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : noun.endsWith("tch") ? "es" : "s"}`;
}

/** @param {number} seconds */
export function formatDuration(seconds) {
  const round = (/** @type {number} */ value) => Number((TIES_UP * value).toPrecision(3));
  if (seconds > 0 && seconds < 1) return `${round(1000 * seconds)} ms`;
  if (seconds < 600) return `${round(seconds)} s`;
  return seconds < 36000 ? `${round(seconds / 60)} min` : `${round(seconds / 3600)} h`;
}

/**
 * Return about five round numbers between two values.
 * @param {number} low
 * @param {number} high
 */
export function ticks(low, high) {
  const rough = (high - low) / 5;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1 || 0;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

/**
 * Write a value with the digits that tell it from one that is `height` away.
 * @param {number} value
 * @param {number} height
 */
export function formatLevel(value, height) {
  const digits = Math.min(Math.max(Math.ceil(Math.log10(Math.abs(value) / height)) + 2, 2), 9);
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size && (size < 1e-3 || size >= 1e7) ? rounded.toExponential() : String(rounded);
}

/**
 * Return one spelling for "MEG 1332" and "MEG1332", which are the same sensor.
 * @param {string} name
 */
export function sensorKey(name) {
  return name.replace(/\s/g, "");
}
