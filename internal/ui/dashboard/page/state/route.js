// The view on screen is named by the URL's fragment, so a refresh and the back button keep it.

/** @returns {{view: string, subject: string}} */
export function route() {
  const [, view = "", ...rest] = location.hash.split("/");
  try {
    return { view, subject: decodeURIComponent(rest.join("/")) };
  } catch {
    return { view, subject: "" };
  }
}

/** @param {string} view @param {string} [subject] A job's id or a path. */
export function href(view, subject) {
  return subject
    ? `#/${view}/${encodeURIComponent(subject).replaceAll("%2F", "/").replaceAll("%2C", ",")}`
    : `#/${view}`;
}

/** @param {string} view @param {string} [subject] */
export function navigate(view, subject) {
  location.hash = href(view, subject);
}

/** A tab stays with one worker, so leading it elsewhere loads the page anew. @param {Record<string, string>} target */
export function roomHref(target) {
  return `./?${new URLSearchParams(Object.entries(target).filter(([, value]) => value))}`;
}
