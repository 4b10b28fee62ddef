/** @import {Frame} from "./messages.js" */

const keptSeconds = 44;
const longestFrame = 16; // seconds that are played out at their own pace
const cushion = 0.15; // seconds held back, so that a late frame does not halt the sweep
const staleAfter = 2.4;

/** The recent samples of one run of a signal, and how far they have been played. */
export class Trace {
  head = -Infinity; // the time played to, by the sensor's clock
  stored = 0;
  lag = 0;
  ended = false;
  revision = 0; // counts the changes to what has been played already

  #samples;
  #frameSeconds = 0;
  #interval = 0; // between the last two frames
  #slack = cushion; // the least that was left to play when a frame came, lately

  /** @param {Frame} frame the first, which must have a rate */
  constructor(frame) {
    this.run = frame.run;
    this.rate = frame.rate ?? 1;
    this.unit = frame.unit ?? "";
    this.next = frame.index;
    this.origin = (frame.time || frame.stored) - frame.index / this.rate; // the time of index 0
    this.#samples = new Float32Array(Math.ceil(keptSeconds * this.rate)).fill(NaN);
  }

  get end() {
    return this.origin + this.next / this.rate;
  }

  /** @param {Frame} frame */
  continues(frame) {
    const restarted = !frame.run && frame.index < this.next - this.#samples.length;
    return frame.run === this.run && frame.rate === this.rate && !restarted;
  }

  /** @param {Frame} frame */
  take(frame) {
    const samples = decode(frame.samples ?? "");
    const ring = this.#samples;
    const next = frame.index + samples.length;
    this.ended = frame.end ?? false;
    if (next <= this.next) return;
    for (let i = Math.max(this.next, next - ring.length); i < next; i++) ring[i % ring.length] = samples[i - frame.index] ?? NaN;
    const left = this.end - this.head;
    this.#slack = Math.min(left, this.#slack + 0.05 * (left - this.#slack));
    this.#frameSeconds = Math.min(samples.length / this.rate, longestFrame);
    this.#interval = frame.stored - this.stored;
    this.stored = frame.stored;
    this.lag = frame.lag;
    this.next = next;
  }

  /** @param {number} index */
  at(index) {
    const ring = this.#samples;
    return index < this.next && index >= this.next - ring.length ? ring[index % ring.length] ?? NaN : NaN;
  }

  /**
   * Says whether newer samples are overdue. Long frames at long intervals are given their time.
   * @param {number} now
   */
  stale(now) {
    const allowed = Math.max(staleAfter, Math.min(this.#frameSeconds, this.#interval) + 1.4);
    return this.ended || !(now - this.stored + this.lag < allowed);
  }

  /**
   * Plays on, a little faster or slower to keep the cushion, and jumps when far behind.
   * @param {number} seconds
   */
  advance(seconds) {
    if (this.end - this.head > this.#frameSeconds + 1) {
      this.head = this.end - (this.ended ? 0 : this.#frameSeconds + cushion);
      this.#slack = cushion;
      this.revision++;
    }
    const speed = Math.min(1.25, 1 + 0.5 * (this.#slack - cushion));
    this.head = Math.min(this.end, this.head + speed * seconds);
  }

  /**
   * Puts a sensor's samples on the time line of the output made from them, and says whether it
   * could. The two share their indices, whereas a sensor's frames may have no time at all.
   * @param {Trace} output
   */
  alignWith(output) {
    if (this.rate !== output.rate || Math.abs(this.next - output.next) > longestFrame * this.rate) return false;
    if (this.origin !== output.origin) {
      this.head += output.origin - this.origin;
      this.origin = output.origin;
      this.revision++;
    }
    return true;
  }
}

/** @param {string} base64 */
function decode(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}
