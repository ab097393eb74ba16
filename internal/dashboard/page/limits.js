// The page's limits and time-outs. Times are milliseconds.

export const FIRST_WAIT = 500;
export const LONGEST_WAIT = 8_000;
export const RECONNECT_FOR = 120_000;

/** A quiet link is pinged after PING_AFTER, and is dead if PING_TIMEOUT passes with no frame. */
export const PING_AFTER = 2_000;
export const PING_TIMEOUT = 6_000;
export const OPEN_TIMEOUT = 10_000;
/** Covers the laptop's whole dial, a fallback to TURN included. */
export const WELCOME_TIMEOUT = 60_000;
export const MAX_FRAME = 512 * 1024;

export const CACHED_EVENTS = 1000;
export const CACHED_CURVES = 50;
/** A browser that never answers a request for storage counts as having denied it. */
export const CACHE_TIMEOUT = 5_000;
export const CACHE_WRITE_EVERY = 250;

export const LISTED_JOBS = 200;
export const LOG_TAIL_BYTES = 256 * 1024;
export const LOG_LINES = 2000;
export const LOG_COLUMNS = 2000;
export const LOG_RUNS_PER_LINE = 64;
export const CHART_POINTS = 600;
export const FOLDER_PAGE = 200;
export const NOTICES = 3;
