/** @import {Bed} from "./bed.js" */
/** @import {Graph} from "./graph.js" */
/** @import {Link} from "./link.js" */
/** @import {Trace} from "./trace.js" */
import { priorityOf } from "./bed.js";
import { announce, find, instantiate, mark, write } from "./dom.js";
import { bedName, duration, signalName, value } from "./format.js";
import { Sweep } from "./sweep.js";

// The rhythms that are worth a word, and have no alarm of high priority to name them.
const rhythmLabels = new Map([
  ["atrial_fibrillation", "A-fib"], ["bigeminy", "bigeminy"], ["trigeminy", "trigeminy"], ["irregular", "irregular"], ["paced", "paced"],
]);
const rateHolds = 5; // seconds for which a rate or a quality is shown
const pressureHolds = 30;
const noticeableDelay = 2;
const unknown = "– –";
const marks = { high: "!!!", medium: "!!", low: "!" };
const qualities = new Map([["gap", "gaps"], ["noise", "noisy"], ["usable", "good"]]);

/** @type {number[]} */
const noBeats = [];

/** @param {unknown} v */
const whole = (v) => (typeof v === "number" ? String(Math.round(v)) : unknown);

/** One waveform with its label. */
class Lane {
  element = instantiate("lane");
  sweep = new Sweep(/** @type {HTMLCanvasElement} */ (find(this.element, "canvas")));
  /** @type {Trace | undefined} whose cursor it draws to; a raw lane waits for its output while that is live */
  #leader;

  /**
   * @param {Bed} bed
   * @param {{output: string, input: string, raw: boolean, beats: boolean}} shows the output, or if raw the input
   */
  constructor(bed, shows) {
    this.bed = bed;
    this.shows = shows;
    write(find(this.element, "b"), shows.raw ? `${signalName(shows.input)} raw` : signalName(shows.output));
    mark(this.element, "signal", shows.raw ? "raw" : shows.output);
    mark(this.element, "input", shows.raw ? "" : shows.input);
  }

  get trace() {
    return this.shows.raw ? this.bed.inputs.get(this.shows.input) : this.bed.outputs.get(this.shows.output);
  }

  draw() {
    const { trace } = this;
    this.sweep.draw(trace, trace ? this.bed.cursor(this.#leader ?? trace) : NaN, this.shows.beats ? this.bed.beats : noBeats);
  }

  /** @param {number} now NaN when nothing can be taken for live */
  update(now) {
    const { trace } = this;
    const stopped = this.bed.stopped(trace, this.shows.input, now);
    const output = this.bed.outputs.get(this.shows.output);
    const aligned = output && this.bed.inputs.get(this.shows.input)?.alignWith(output);
    this.#leader = aligned && !output.stale(now) ? output : undefined;
    const behind = (this.bed.inputs.get(this.shows.input)?.head ?? NaN) - (this.#leader?.head ?? NaN);
    const quality = this.shows.raw ? undefined : this.bed.recent(`quality ${this.shows.input}`, now - rateHolds);
    const state = String(quality?.state ?? "");
    const label = find(this.element, ".quality");
    mark(this.element, "stopped", stopped);
    mark(label, "usable", !stopped && quality?.usable === true);
    write(label, stopped ? "no data" : qualities.get(state) ?? state);
    const scale = trace ? `range ${value(this.sweep.high - this.sweep.low)} ${trace.unit} · ${value(trace.rate)} Hz` : "";
    write(find(this.element, ".scale"), behind > noticeableDelay ? `${duration(behind)} behind · ${scale}` : scale);
  }
}

/** A bed's waveforms, numbers and alarm: small in the ward's view, and large in its own. */
export class Tile {
  element = instantiate("bed");
  #bed;
  #graph;
  #link;
  #lanes;

  /**
   * @param {Bed} bed
   * @param {Graph} graph
   * @param {Link} link
   * @param {{href: string, large: boolean, report: (problem: string) => void}} options
   */
  constructor(bed, graph, link, { href, large, report }) {
    this.#bed = bed;
    this.#graph = graph;
    this.#link = link;
    this.#lanes = lanesOf(graph, large).map((shows) => new Lane(bed, shows));
    find(this.element, ".lanes").append(...this.#lanes.map((lane) => lane.element));
    mark(this.element, "bed", bed.id);
    this.element.classList.toggle("large", large);
    write(find(this.element, "h2 a"), bedName(bed.id));
    find(this.element, "h2 a").setAttribute("href", href);
    for (const name of ["heart_rate", "pulse_rate", "bp"]) find(this.element, `.${name}`).hidden = !graph.hasOutput(name);
    find(this.element, ".acknowledge").onclick = async () => {
      const sounding = bed.active(graph).filter((alarm) => !alarm.acknowledged);
      const errors = await Promise.all(sounding.map((alarm) => link.ask({ type: "acknowledge", bed: bed.id, alarm: alarm.id })));
      const error = errors.find(Boolean);
      if (error) report(`Not acknowledged: ${error}.`);
    };
  }

  close() {
    for (const lane of this.#lanes) lane.sweep.close();
  }

  /** @param {number} seconds since the last frame */
  draw(seconds) {
    this.#bed.advance(seconds);
    for (const lane of this.#lanes) lane.draw();
  }

  update() {
    const { lost, now } = this.#link;
    const { live, ended, heard, lag } = this.#bed.presence(this.#graph, now);
    const current = live && !lost ? now : NaN;
    let stale = "";
    if (lost) stale = "No connection";
    else if (ended) stale = "Stream ended";
    else if (!live && now - heard < Math.min(lag, 2)) stale = `Delayed by ${duration(now - heard + lag)}`;
    else if (!live) stale = heard && now ? `No data for ${duration(now - heard + lag)}` : "No data";
    announce(find(this.element, ".stale"), stale);
    mark(this.element, "live", stale === "");
    for (const lane of this.#lanes) lane.update(current);
    this.#updateVitals(current);
    this.#updateAlarm();
  }

  /**
   * Returns an output's latest event, unless that is old or the signal behind it has stopped or is unusable.
   * @param {string} name
   * @param {number} now
   * @param {number} holds
   */
  #vital(name, now, holds) {
    const input = this.#graph.sourceOf(name);
    const source = this.#lanes.find((lane) => !lane.shows.raw && lane.shows.input === input)?.trace;
    const event = this.#bed.recent(name, now - holds);
    const judged = event?.reason !== undefined; // it has weighed the quality itself, perhaps of several leads
    const unusable = !judged && this.#bed.recent(`quality ${input}`, now - rateHolds)?.usable === false;
    return unusable || (source && this.#bed.stopped(source, input, now)) ? undefined : event;
  }

  /** @param {number} now */
  #updateVitals(now) {
    for (const name of ["heart_rate", "pulse_rate"]) write(find(this.element, `.${name} dd`), whole(this.#vital(name, now, rateHolds)?.bpm));
    const rhythm = find(this.element, ".heart_rate .note");
    write(rhythm, rhythmLabels.get(String(this.#vital("rhythm", now, rateHolds)?.rhythm)) ?? "");
    rhythm.hidden = rhythm.textContent === "";
    const bp = this.#vital("bp", now, pressureHolds);
    const known = typeof bp?.systolic === "number";
    const spread = typeof bp?.uncertainty === "number" ? `± ${whole(bp.uncertainty)} mmHg` : "mmHg";
    write(find(this.element, ".bp dd"), known ? `${whole(bp.systolic)}/${whole(bp.diastolic)}` : unknown);
    write(find(this.element, ".bp .note"), known && !bp.calibrated ? "uncalibrated" : known ? spread : "");
    mark(find(this.element, ".bp"), "calibrated", bp?.calibrated === true);
  }

  /** Several alarms take turns, under the colour of the most urgent. */
  #updateAlarm() {
    const active = this.#bed.active(this.#graph);
    const sounding = active.filter((alarm) => !alarm.acknowledged);
    const [first] = active;
    const peers = active.filter((alarm) => first && priorityOf(alarm) === priorityOf(first));
    const shown = peers[Math.floor(performance.now() / 2500) % peers.length];
    mark(this.element, "priority", first ? priorityOf(first) : "");
    mark(this.element, "sounding", sounding.length > 0);
    write(find(this.element, ".marks"), !shown ? "" : shown.acknowledged ? "✓" : marks[priorityOf(shown)]);
    write(find(this.element, ".text"), shown?.text ?? "");
    write(find(this.element, ".more"), active.length > 1 ? `+${active.length - 1}` : "");
    find(this.element, ".acknowledge").toggleAttribute("hidden", sounding.length === 0);
  }
}

/**
 * Lists the lanes of a tile: two signals, or if large every signal under the input it is made from.
 * @param {Graph} graph
 * @param {boolean} large
 */
function lanesOf(graph, large) {
  const lanes = graph.signals.map((output) => ({ output, input: graph.sourceOf(output), raw: false, beats: false }));
  if (!large) return lanes.slice(0, 2);
  return [...new Set(lanes.map((lane) => lane.input))].flatMap((input) => {
    const made = lanes.filter((lane) => lane.input === input).map((lane) => ({ ...lane, beats: input === graph.sourceOf("beats") }));
    return [...made.slice(0, 1).map((lane) => ({ ...lane, raw: true, beats: false })), ...made];
  });
}
