// The frames of internal/room and the answers of the host's API, as the page sees them.

/**
 * @typedef {object} Progress
 * @property {number} step
 * @property {string} event
 * @property {number} epoch From 0.
 * @property {number} [epochs]
 * @property {number} [loss]
 * @property {number} [valLoss]
 * @property {number} [frames]
 * @property {number} [totalFrames]
 * @property {number} [rate]
 * @property {number} [secondsLeft]
 */

/**
 * @typedef {object} Job
 * @property {string} id
 * @property {string} kind
 * @property {string} summary
 * @property {string} state
 * @property {number} created
 * @property {number} outputSize
 * @property {string} [by]
 * @property {string} [endedBy]
 * @property {string} [reason]
 * @property {string} [hint]
 * @property {number} [exitCode]
 * @property {number} [started]
 * @property {number} [ended]
 * @property {Step[]} [steps]
 * @property {Progress} [progress]
 * @property {Spec} [spec]
 * @property {string[]} [warnings]
 * @property {number} [restarts]
 * @property {string} [retryOf]
 * @property {Batch} [batch]
 * @property {string} [batchId] Set in a video of a batch, as `name` and `skipped` are.
 * @property {string} [name]
 * @property {boolean} [skipped]
 */

/**
 * @typedef {object} Step
 * @property {string} kind
 * @property {string} state
 * @property {string} [model]
 * @property {string} [result]
 * @property {string} [source] The predictions, where the result is a table of them.
 * @property {boolean} [checkpoint]
 * @property {{epoch: number, valLoss: number}} [best]
 * @property {Evaluation} [evaluation]
 * @property {Numbers} [numbers]
 * @property {{kind: string, text: string, hint?: string}} [doubt]
 * @property {Stall} [stall]
 */

/** @typedef {{seconds: number, longestPause?: number}} Stall */

/**
 * @typedef {object} Numbers
 * @property {number} frames
 * @property {number} framesWithAnimal
 * @property {number} animals The mean in a frame.
 * @property {number} mostAnimals
 * @property {number} [meanScore]
 * @property {number} [missingPoints] From 0 to 1.
 * @property {number} tracks
 */

/**
 * @typedef {object} Batch
 * @property {number} total
 * @property {number} succeeded
 * @property {number} failed
 * @property {number} cancelled
 * @property {string} results
 * @property {number} [doubtful]
 * @property {number} [stalled]
 * @property {string} [summary]
 */

/**
 * One video of a file of predictions, as room.Review describes it.
 * @typedef {object} Reviewed
 * @property {{index: number, name: string}[]} videos
 * @property {string[]} nodes
 * @property {[number, number][]} edges
 * @property {number} frames
 * @property {number} first
 * @property {number} [width]
 * @property {number} [height]
 * @property {number} usual
 * @property {number[]} worst
 * @property {number[]} changes
 * @property {number} [moreChanges]
 * @property {string} [file]
 * @property {Clock} [clock]
 * @property {{error: string, message: string, hint?: string}} [noPictures]
 * @property {string} [warning]
 */

/** Frames with their seconds. @typedef {[number, number][]} Clock */
/** @typedef {{fewest: number, most: number, lowest?: number, mean?: number}} Stretch */
/** @typedef {{track?: number, score?: number, points: ([number, number] | null)[]}} Pose */

/**
 * A job as submitted. The table of options names its other fields.
 * @typedef {object} Spec
 * @property {string} kind
 * @property {string} [like]
 * @property {{runName?: string, configs?: {path?: string, name?: string, earlier?: number}[]}} [train]
 */

/**
 * A row of the table of options.
 * @typedef {object} Option
 * @property {string} flag
 * @property {string} field
 * @property {string} [more] The field for the values after the first.
 * @property {"path" | "paths" | "pairs" | "words" | "choices" | "text" | "integer" | "number" | "switch"} kind
 * @property {string} label
 * @property {string} usage
 * @property {Record<string, string>} [choices] The label of each value that may be ticked.
 * @property {string} [default]
 * @property {boolean} [required]
 * @property {boolean} [later] Whether it needs the feature sleap-options.
 * @property {string} [feature] Another feature that it needs.
 * @property {number} [min]
 * @property {number} [max]
 */

/**
 * A form's texts by field. `sentConfigs` has the lines that stand for the configs of the job that it is `like`.
 * @typedef {{texts: Record<string, string>, like?: string, sentConfigs: string[]}} JobDraft
 */

/** @typedef {"train" | "track"} Kind */
/** @typedef {Map<string, string>} Settings */
/**
 * @typedef {Partial<Record<"mAP" | "mOKS" | "mPCK" | "precision" | "recall" | "distance" | "distance90", number>>} Evaluation
 */
/** @typedef {{index: number, stored?: string, images?: number, found?: string}} LabelsVideo */
/** @typedef {{videos: LabelsVideo[] | null, frames: number, nodes: string[] | null}} Labels */
/** @typedef {{step: number, epoch: number, loss?: number, valLoss?: number}} Epoch */
/** @typedef {{offset: number, text: string, data?: string}} Output */
/** @typedef {{id: string, name: string, colour?: string, role: string, proven?: boolean}} Peer */
/** @typedef {{name: string, colour: string}} Profile */
/** @typedef {{path: string, rev: number, size: number}} SharedFile */
/** @typedef {{path: string, rev: number, content: string}} FileContent */
/** @typedef {{name: string, dir?: boolean, size: number, modified: number}} Entry */

/**
 * An unsaved edit, with the text and rev that it started from.
 * @typedef {{worker: string, path: string, content: string, base: string, baseRev: number}} Draft
 */

/**
 * @typedef {object} Worker
 * @property {string} name
 * @property {string} [hostname]
 * @property {string} [version]
 * @property {string} [workingDir]
 * @property {{label: string, path: string}[]} [mounts]
 * @property {{name: string, memoryMB: number}[]} [gpus]
 * @property {boolean} [slurm]
 * @property {string[]} [features]
 */

/**
 * @typedef {object} Welcome
 * @property {"welcome"} type
 * @property {string} room
 * @property {string} role
 * @property {string} [you]
 * @property {{name: string, expires?: number}} [grant] What the personal key in use stands for.
 * @property {number} rev
 * @property {number} from
 * @property {{rev: number}} project
 * @property {Worker} worker
 * @property {Job[] | null} jobs
 * @property {SharedFile[] | null} files
 * @property {Peer[] | null} peers
 */

/**
 * @typedef {object} RuntimeEvent
 * @property {"runtime-event"} type
 * @property {number} rev
 * @property {number} ts
 * @property {string} kind
 * @property {string} [jobId]
 * @property {Job} [job]
 * @property {Progress} [progress]
 * @property {Peer[]} [peers]
 * @property {number} [offset]
 * @property {string} [text]
 * @property {string} [data] Base64, where the output is not UTF-8.
 */

/** @typedef {{type: "file-changed", rev: number, path: string, content?: string, deleted?: boolean}} FileChanged */
/** @typedef {Welcome | RuntimeEvent | FileChanged} Frame */

/**
 * The room as it last stood, for drawing it before the socket has answered.
 * @typedef {object} Snapshot
 * @property {string} role
 * @property {Worker} worker
 * @property {Job[]} jobs
 * @property {SharedFile[]} files
 * @property {number} projectRev
 * @property {number} lastSeenRev
 * @property {number} lastSeenTs
 */

/**
 * @typedef {object} Listing
 * @property {string} id
 * @property {string} name
 * @property {string} [hostname]
 * @property {string} [gpu]
 * @property {number} gpuMemoryMB
 * @property {number} running
 * @property {number} queued
 * @property {"verified" | "unverified" | "refused" | "unreachable" | "unchecked"} trust
 * @property {boolean} listed Whether the tab shows its jobs beside those of its own worker.
 */

/** @typedef {{worker: {name: string}, verified: boolean, legacy: boolean, path: string}} LinkInfo */

/**
 * What the laptop's dashboard says of itself.
 * @typedef {object} Setup
 * @property {string} name
 * @property {string[]} relays The first is the default.
 * @property {{room: string, fingerprint: string}[]} secrets
 */

export {};
