// A worker words its advice for the command line. This puts the page's controls in place of commands and flags.

/** @type {[RegExp, string][]} */
const PHRASES = [
  [/`sleap-rtc (client )?ls` shows the worker's files.*/, "pick it with Browse, or drop it on the form to upload it"],
  [/`sleap-rtc (client )?ls` shows what each folder takes.*/, "the Files tab shows what each folder takes"],
  [/`sleap-rtc client` lists the mounts.*/, "the Files tab shows the folders that the worker serves"],
  [/`sleap-rtc (client )?jobs` lists the jobs/, "the Jobs tab lists the jobs"],
  [/`sleap-rtc (client )?retry \S+`/, "“Retry”"],
  [/run the track command again/, "start the tracking again"],
  [/add --force to replace it/, "press “Replace”"],
  [/ before the --/, ""],
  [/follow --(?![a-z])/, "be in “More settings”"],
];

/** @type {Map<string, string>} The form's label for each flag. */
const labels = new Map();

/** @param {{flag: string, label: string}[]} options */
export function learnLabels(options) {
  for (const { flag, label } of options) labels.set(flag, label);
}

/** @param {string} text */
export function forBrowser(text) {
  const reworded = PHRASES.reduce((result, [phrase, words]) => result.replace(phrase, words), text);
  return reworded.replace(/--([a-z][a-z-]*)( [A-Z]{2,}\b)*/g, (whole, flag) =>
    labels.has(flag) ? `“${labels.get(flag)}”` : whole,
  );
}
