// Numbers as people type them. A browser's own number field drops the comma of 0,001 and reports 1.

/** 1,000 is a thousand in some countries and one in others. */
const GROUPED = /^[+-]?[1-9]\d{0,2}(,\d{3})+$/;
const DECIMAL = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const WHOLE = /^[+-]?\d+$/;

/**
 * Returns the number, or a sentence that says why the text is none.
 * @param {string} text
 * @param {Pick<import("../types.js").Option, "kind" | "min" | "max">} option
 * @returns {number | string}
 */
export function readNumber(text, { kind, min = -Infinity, max = Infinity }) {
  const plain = text.trim().replaceAll("\u2212", "-");
  const value = Number(plain.replace(",", "."));
  if (kind === "integer" && !(WHOLE.test(plain) && Number.isSafeInteger(value))) {
    return `“${text}” is not a whole number; write only digits`;
  }
  if (GROUPED.test(plain)) return `“${text}” can be read in two ways; leave the comma out, or write a point`;
  if (!DECIMAL.test(plain) || !Number.isFinite(value)) return `“${text}” is not a number such as 0.001 or 1e-3`;
  if (value < min) return `${value} is less than ${min}`;
  if (value > max) return `${value} is more than ${max}`;
  return value;
}
