// Numbers, times and paths as people read them.

/** @param {number} bytes */
export function size(bytes) {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), units.length - 1);
  const value = bytes / 1000 ** power;
  return `${value.toFixed(power > 0 && value < 10 ? 1 : 0)} ${units[power]}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < 60) return `${whole} s`;
  const minutes = Math.round(whole / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

const dates = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

/** @param {number} time Unix milliseconds. */
export function ago(time) {
  const minutes = Math.floor((Date.now() - time) / 60_000);
  if (Number.isNaN(new Date(time).getTime())) return "";
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 24 * 60 ? `${Math.floor(minutes / 60)} h ago` : dates.format(time);
}

/** @param {number | undefined} value */
export function loss(value) {
  if (typeof value !== "number") return "–";
  if (value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e5)) {
    return value.toExponential(2).replace(/\.?0+e/, "e");
  }
  return String(Number(value.toPrecision(3)));
}

/** @param {string} name @param {number} megabytes */
export function gpu(name, megabytes) {
  return megabytes > 0 ? `${name} · ${Math.round(megabytes / 1024)} GB` : name;
}

/** A first word that is the name of a file or a program keeps its case. @param {string} text */
export function sentence(text) {
  if (/^\S*[./_-]\S/.test(text)) return text;
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** One word of a shell command. @param {string} word */
export function quoted(word) {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
