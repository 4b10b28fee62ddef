// What the server sends, one JSON object a line. Times are in seconds since 1970, by the log's
// clock unless said otherwise.

/** @typedef {{time: number} & Record<string, number | string | boolean | null | undefined>} Fields */

/**
 * @typedef {object} Frame
 * @property {"input" | "output"} type
 * @property {string} bed
 * @property {string} name
 * @property {number} stored
 * @property {number} lag seconds by which the worker is behind
 * @property {number} time of the first sample, or the 0 of the events, by the sensor's clock; 0 when unknown
 * @property {number} index
 * @property {boolean} [end]
 * @property {string} [run]
 * @property {number} [rate]
 * @property {string} [unit]
 * @property {string} [samples] little-endian float32 in base64
 * @property {Fields[]} [events]
 */

/**
 * @typedef {object} Alarm
 * @property {string} id
 * @property {string} output
 * @property {string} name
 * @property {string} class
 * @property {string} priority
 * @property {string} text
 * @property {number} raised
 * @property {number} cleared 0 while it is active
 * @property {number} acknowledged 0 until it is
 */

/** @typedef {{name: string, type: "signal" | "bands" | "events", port: number, from?: number[]}} Vertex */
/** @typedef {{type: "graph", name: string, inputs: Vertex[] | null, nodes: Vertex[] | null, outputs: Vertex[] | null}} Outline */
/** @typedef {{output: string, field: string, start: number, points: [after: number, low: number, high: number][]}} Series */
/** @typedef {{type: "trends", bed: string, step: number, series: Series[]}} Trends */
/** @typedef {{type: "alarms", bed: string, alarms: Alarm[]}} Alarms */
/** @typedef {{type: "beds", ward: string, beds: string[] | null, problem: string}} Beds */
/** @typedef {{type: "tick", now: number, working: boolean}} Tick */
/** @typedef {Frame | Trends | Alarms | Outline | Beds | Tick | {type: "reset", bed: string}} News */
/** @typedef {News | {type: "reply", id: number, error: string}} Message */

export {};
