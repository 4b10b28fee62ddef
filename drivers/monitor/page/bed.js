/** @import {Alarm, Fields, Frame, Trends} from "./messages.js" */
/** @import {Graph} from "./graph.js" */
import { Trace } from "./trace.js";

const keptBeats = 80;
const eventsStaleAfter = 10; // seconds, for a graph that has no signal output
const together = 1; // seconds within which a bed's traces share one cursor

/**
 * An alarm of a priority that the page does not know counts as medium.
 * @param {Alarm} alarm
 */
export function priorityOf(alarm) {
  return alarm.priority === "high" || alarm.priority === "low" ? alarm.priority : "medium";
}

/**
 * Orders by priority, then the unacknowledged, then the latest.
 * @param {Alarm} a
 * @param {Alarm} b
 */
export function byUrgency(a, b) {
  const rank = { high: 0, medium: 1, low: 2 };
  return rank[priorityOf(a)] - rank[priorityOf(b)] || Math.sign(a.acknowledged) - Math.sign(b.acknowledged) || b.raised - a.raised;
}

/** What the page knows of one bed. */
export class Bed {
  /** @type {Map<string, Trace>} */
  inputs = new Map();
  /** @type {Map<string, Trace>} */
  outputs = new Map();
  /** @type {Map<string, {output: string, stored: number, fields: Fields}>} by output, and by signal if the event names one */
  latest = new Map();
  /** @type {number[]} by the sensor's clock */
  beats = [];
  /** @type {Alarm[]} */
  alarms = [];
  /** @type {Trends | undefined} */
  trends;

  /** @param {string} id */
  constructor(id) {
    this.id = id;
  }

  /** Forgets the frames, which the server is about to send again. */
  reset() {
    this.inputs.clear();
    this.outputs.clear();
    this.latest.clear();
    this.beats = [];
  }

  /** @param {Frame} frame */
  take(frame) {
    const traces = frame.type === "input" ? this.inputs : this.outputs;
    if (frame.rate && !traces.get(frame.name)?.continues(frame)) traces.set(frame.name, new Trace(frame));
    if (frame.rate || frame.end) traces.get(frame.name)?.take(frame);
    for (const fields of frame.events ?? []) {
      const key = typeof fields.signal === "string" ? `${frame.name} ${fields.signal}` : frame.name;
      this.latest.set(key, { output: frame.name, stored: frame.stored - frame.lag, fields });
      if (frame.name === "beats") this.beats = [...this.beats.slice(1 - keptBeats), frame.time + fields.time];
    }
  }

  /**
   * Returns the latest event under a key, unless it is too old.
   * @param {string} key
   * @param {number} since
   */
  recent(key, since) {
    const event = this.latest.get(key);
    return event && event.stored > since ? event.fields : undefined;
  }

  /**
   * Returns the active alarms, the most urgent first. An output that the graph has lost can never
   * clear its own, so they do not count.
   * @param {Graph} graph
   */
  active(graph) {
    return this.alarms.filter((alarm) => !alarm.cleared && graph.hasOutput(alarm.output)).sort(byUrgency);
  }

  /**
   * Says whether an input, or an output made from it, has stopped. A graph may go on giving
   * gaps, or the samples that it held back, after its input has fallen silent.
   * @param {Trace | undefined} trace
   * @param {string} input
   * @param {number} now
   */
  stopped(trace, input, now) {
    return !trace || trace.stale(now) || this.alarms.some((alarm) => !alarm.cleared && alarm.name === `${input}_silent`);
  }

  /**
   * Says whether the bed is sending, when it was last heard (0 if never), and how late that was.
   * @param {Graph} graph
   * @param {number} now
   */
  presence(graph, now) {
    const traces = [...this.outputs];
    if (traces.length === 0) {
      const heard = Math.max(0, ...[...this.latest.values()].map((event) => event.stored));
      return { live: now - heard < eventsStaleAfter, ended: false, heard, lag: 0 };
    }
    return {
      live: traces.some(([name, trace]) => !this.stopped(trace, graph.sourceOf(name), now)),
      ended: traces.every(([, trace]) => trace.ended),
      heard: Math.max(...traces.map(([, trace]) => trace.stored)),
      lag: Math.max(...traces.map(([, trace]) => trace.lag)),
    };
  }

  /** @param {number} seconds */
  advance(seconds) {
    for (const trace of this.#traces) trace.advance(seconds);
  }

  /**
   * Returns the time to draw a trace to, which waits for those that are only a little behind.
   * @param {Trace} trace
   */
  cursor(trace) {
    return Math.min(...this.#traces.map((other) => other.head).filter((head) => head > trace.head - together));
  }

  get #traces() {
    return [...this.inputs.values(), ...this.outputs.values()];
  }
}
