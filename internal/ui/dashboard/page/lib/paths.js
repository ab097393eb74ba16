// Paths on the worker, which may run Windows.

/** @param {string} path */
function withSlashes(path) {
  return /^([A-Za-z]:\\|\\\\)/.test(path) ? path.replaceAll("\\", "/") : path;
}

/** @param {string} folder @param {string} name */
export function join(folder, name) {
  return folder ? `${withSlashes(folder).replace(/\/$/, "")}/${name}` : name;
}

/** @param {string} path */
export function baseName(path) {
  return withSlashes(path).split("/").findLast(Boolean) ?? path;
}

/** In lower case, without the dot. @param {string} path */
export function extension(path) {
  return /\.([^./\\]+)$/.exec(path)?.[1]?.toLowerCase() ?? "";
}

/** @param {string} path */
export function parent(path) {
  return withSlashes(path).replace(/\/?[^/]*$/, "");
}

/** The rest of path below root, or null if it lies elsewhere. @param {string} root @param {string} path */
export function below(root, path) {
  const prefix = `${withSlashes(root).replace(/\/$/, "")}/`;
  return `${withSlashes(path)}/`.startsWith(prefix) ? withSlashes(path).slice(prefix.length) : null;
}
