// The axes of a chart.

/** `at` maps a value to 0…100. @typedef {{ticks: number[], at: (value: number) => number}} Scale */

/** A round step that divides the span into about five. @param {number} span */
function roundStep(span) {
  const power = 10 ** Math.floor(Math.log10(span / 5));
  return power * ([1, 2, 5].find((factor) => span / (power * factor) <= 6) ?? 10);
}

/** @param {number} low @param {number} high @param {number} step */
function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

/** Whole numbers from 1. @param {number} last @returns {Scale} */
export function countScale(last) {
  const high = Math.max(last, 2);
  const step = Math.max(1, roundStep(high));
  return { ticks: [...new Set([1, ...multiples(1, high, step)])], at: (value) => (100 * (value - 1)) / (high - 1) };
}

/** From zero to a round number. @param {number} min @param {number} max @returns {Scale} */
export function linearScale(min, max) {
  const step = roundStep(Math.max(max, 0) - Math.min(min, 0) || 1);
  const low = Math.floor(Math.min(min, 0) / step) * step;
  const high = Math.max(Math.ceil(max / step) * step, low + step);
  return { ticks: multiples(low, high, step), at: (value) => (100 * (value - low)) / (high - low) };
}

/** A narrow axis gets more ticks in each power of ten. @param {number} decades */
function tickFactors(decades) {
  if (decades > 3.5) return [1];
  if (decades > 2) return [1, 3];
  if (decades > 0.8) return [1, 2, 5];
  return [1, 1.5, 2, 3, 4, 5, 7];
}

/** For values above zero. @param {number} min @param {number} max @returns {Scale} */
export function logScale(min, max) {
  const low = Math.log10(min) - 0.08;
  const high = Math.log10(max) + 0.08;
  const factors = tickFactors(high - low);
  const ticks = multiples(Math.floor(low), high, Math.max(1, Math.round((high - low) / 6)))
    .flatMap((power) => factors.map((factor) => factor * 10 ** power))
    .filter((tick) => Math.log10(tick) >= low && Math.log10(tick) <= high);
  return { ticks, at: (value) => (100 * (Math.log10(value) - low)) / (high - low) };
}
