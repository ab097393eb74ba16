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
export const CACHED_JOBS = 200;
export const CACHED_CURVES = 50;
/** A browser that never answers a request for storage counts as having denied it. */
export const CACHE_TIMEOUT = 5_000;
export const CACHE_WRITE_EVERY = 250;

/** A list has up to LISTED_JOBS of each worker, and draws SHOWN_JOBS more at a time. */
export const LISTED_JOBS = 20_000;
export const SHOWN_JOBS = 50;
export const BATCH_MEMBERS = 20_000;
/** The newest COMPARED_JOBS of each worker show what differs, and COMPARED_RUNS fit one chart. */
export const COMPARED_JOBS = 100;
export const COMPARED_RUNS = 8;
export const RETRY_OTHER_AFTER = 30_000;
export const WORKERS_EVERY = 5_000;

/** The longest range of one file-get. */
export const MAX_GET = 4 * 1024 * 1024;
export const PREVIEW_IMAGE_BYTES = 32_000_000;
export const PREVIEW_TEXT_BYTES = 512 * 1024;
export const PREVIEW_ROWS = 500;
export const PREVIEW_COLUMNS = 100;
export const LISTED_PICTURES = 40_000;
export const PICTURES_PER_EPOCH = 8;
export const PICTURES_EVERY = 5_000;

/** An upload gives up after this many tries in a row that get no further: about two minutes. */
export const UPLOAD_TRIES = 18;
/** A smaller file is sent again whole. */
export const RESUMED_FROM = 1024 * 1024;
export const SHOWN_UPLOADS = 5;
export const DROPPED_FILES = 10_000;

export const LOG_TAIL_BYTES = 256 * 1024;
export const LOG_LINES = 2000;
export const LOG_COLUMNS = 2000;
export const LOG_RUNS_PER_LINE = 64;
export const CHART_POINTS = 600;
/** The tries of all runs on a chart. It is below CACHED_CURVES, or their curves would push each other out. */
export const CHARTED_TRIES = 40;
export const FOLDER_PAGE = 200;
/** A folder is sorted if this many requests list it whole. */
export const SORTED_REQUESTS = 20;
export const NOTICES = 3;
export const NAMED_DOUBTS = 3;

/** A review fetches the poses of so many frames around the one on screen, and keeps about KEPT_POSES. */
export const POSES_BEHIND = 30;
export const POSES_AHEAD = 300;
export const KEPT_POSES = 3000;
/** The same for the pictures that the worker decodes, which play at up to STILLS_PER_SECOND. */
export const PICTURES_AHEAD = 16;
export const KEPT_PICTURES = 200;
export const STILLS_PER_SECOND = 30;
/** A video that shows another frame for this long has missed the one that was sought. */
export const SEEK_SETTLES = 300;
export const NARROWEST_TIMELINE = 50;
export const LISTED_ANIMALS = 50;
