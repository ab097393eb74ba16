// localStorage and sessionStorage, for browsers that may deny either or be out of room.

/** @param {"localStorage" | "sessionStorage"} area */
function safeStorage(area) {
  /** @type {Map<string, string>} What the browser would not take. */
  const unstored = new Map();
  return {
    /** @param {string} key */
    get(key) {
      try {
        return unstored.get(key) ?? window[area].getItem(`sleap-rtc.${key}`) ?? "";
      } catch {
        return "";
      }
    },
    /** Reports whether the value will outlast the page. @param {string} key @param {string} value */
    set(key, value) {
      try {
        if (value) window[area].setItem(`sleap-rtc.${key}`, value);
        else window[area].removeItem(`sleap-rtc.${key}`);
        unstored.delete(key);
        return true;
      } catch {
        unstored.set(key, value);
        return false;
      }
    },
  };
}

export const local = safeStorage("localStorage");
export const session = safeStorage("sessionStorage");
