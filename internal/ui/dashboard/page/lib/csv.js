const CELL = /(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|\r\n?|\n|$)/y;

/** The first rows of comma-separated text. @param {string} text @param {number} most */
export function parseCSV(text, most) {
  /** @type {string[][]} */
  const rows = [];
  /** @type {string[]} */
  let row = [];
  CELL.lastIndex = 0;
  while (rows.length < most && (CELL.lastIndex < text.length || row.length > 0)) {
    const [, quoted, plain = "", end] = CELL.exec(text) ?? [];
    row.push(quoted?.replaceAll('""', '"') ?? plain);
    if (end !== ",") {
      rows.push(row);
      row = [];
    }
  }
  return rows;
}
