/** @import {Trace} from "./trace.js" */

const gapShare = 0.03; // of the width, blank ahead of the cursor
const rescaleEvery = 0.5; // seconds
const repaintMilliseconds = 400; // so that painting does not hold up a page that is catching up

/**
 * Draws a trace as a bedside monitor does: the newest samples overwrite the oldest, from left to
 * right. Only the strip that the cursor has passed is painted, which is what lets a page hold many.
 */
export class Sweep {
  low = 0;
  high = 0;

  #canvas;
  #context;
  #observer;
  #seconds = 1; // across the width
  #pen = 1;
  /** @type {Trace | undefined} */
  #trace;
  #revision = 0;
  #drawn = NaN; // the cursor at the last paint, or NaN when all must be painted again
  #repainted = -Infinity;
  #scaled = 0; // the cursor when the scale was last checked
  /** @type {number[]} */
  #marks = [];

  /** @param {HTMLCanvasElement} canvas whose CSS colour is the pen's */
  constructor(canvas) {
    this.#canvas = canvas;
    this.#context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.#observer = new ResizeObserver(() => this.#resize());
    this.#observer.observe(canvas);
  }

  close() {
    this.#observer.disconnect();
  }

  #resize() {
    const { clientWidth, clientHeight } = this.#canvas;
    this.#canvas.width = Math.round(clientWidth * devicePixelRatio);
    this.#canvas.height = Math.round(clientHeight * devicePixelRatio);
    this.#seconds = Math.min(10, Math.max(4, Math.round((1.1 * clientWidth) / (clientHeight || 1))));
    this.#pen = devicePixelRatio * Math.min(5, 0.9 + clientHeight / 110);
    const context = this.#context;
    context.strokeStyle = getComputedStyle(this.#canvas).color;
    context.fillStyle = "white";
    context.lineWidth = this.#pen;
    context.lineJoin = context.lineCap = "round";
    this.#drawn = NaN;
    this.#repainted = -Infinity;
  }

  /**
   * @param {Trace | undefined} trace
   * @param {number} cursor the time to draw to
   * @param {number[]} marks times to point at, in a new array when there is another
   */
  draw(trace, cursor, marks) {
    const { width, height } = this.#canvas;
    const oldest = cursor - (1 - gapShare) * this.#seconds;
    const changed = trace !== this.#trace || (trace?.revision ?? 0) !== this.#revision;
    let whole = changed || !(Math.abs(cursor - this.#drawn) < this.#seconds / 4);
    if (whole && trace && performance.now() - this.#repainted < repaintMilliseconds) return;
    this.#trace = trace;
    this.#revision = trace?.revision ?? 0;
    if (!trace) {
      if (changed) this.#context.clearRect(0, 0, width, height);
      return;
    }
    if (whole || Math.abs(cursor - this.#scaled) > rescaleEvery) {
      this.#scaled = cursor;
      whole = this.#rescale(trace, oldest, trace.end) || whole;
    }
    const reach = (4 * this.#pen * this.#seconds) / width; // of a mark, and more than of the pen
    const late = marks === this.#marks ? [] : marks.filter((time) => time > oldest && !this.#marks.includes(time));
    this.#marks = marks;
    if (whole) {
      this.#repainted = performance.now();
      this.#paint(trace, cursor - this.#seconds, cursor + reach, oldest, cursor);
    } else if (cursor !== this.#drawn || late.length > 0) {
      this.#paint(trace, Math.min(this.#drawn, cursor, ...late) - reach, cursor + gapShare * this.#seconds, oldest, cursor);
    }
    this.#drawn = cursor;
  }

  /**
   * Fits the scale to the samples when they leave it or fill little of it, and says whether it did.
   * @param {Trace} trace
   * @param {number} from
   * @param {number} to
   */
  #rescale(trace, from, to) {
    let low = Infinity;
    let high = -Infinity;
    for (let i = Math.floor((from - trace.origin) * trace.rate); i < (to - trace.origin) * trace.rate; i++) {
      const v = trace.at(i);
      if (Number.isFinite(v)) {
        low = Math.min(low, v);
        high = Math.max(high, v);
      }
    }
    // Magnified without limit, what is left of a flat line would look like a signal.
    const least = trace.unit === "mV" ? 0.6 : (this.high - this.low) / 1000;
    const fits = this.low < this.high && low >= this.low && high <= this.high;
    if (low > high || (fits && (high - low < least / 10 || Math.max(high - low, least) > 0.5 * (this.high - this.low)))) return false;
    const half = 0.6 * (Math.max(high - low, least) || 1);
    this.low = (low + high) / 2 - half;
    this.high = (low + high) / 2 + half;
    return true;
  }

  /**
   * Clears the columns of the times from..to, and draws in them what lies between oldest and cursor.
   * @param {Trace} trace
   * @param {number} from
   * @param {number} to
   * @param {number} oldest
   * @param {number} cursor
   */
  #paint(trace, from, to, oldest, cursor) {
    const context = this.#context;
    const { width, height } = this.#canvas;
    const perSecond = width / this.#seconds;
    const top = height * 0.14; // room for the label and the marks
    const perUnit = (height - top - this.#pen) / (this.high - this.low);
    for (let lap = Math.floor(from / this.#seconds); lap * this.#seconds < to; lap++) {
      const start = lap * this.#seconds;
      const left = Math.floor((from - start) * perSecond);
      const columns = Math.ceil((to - start) * perSecond) - left;
      const zero = trace.origin - start;
      const first = Math.floor((Math.max(Math.max(from, start) - (2 * this.#pen) / perSecond, oldest) - trace.origin) * trace.rate);
      const last = (Math.min(cursor, start + this.#seconds + 1 / trace.rate) - trace.origin) * trace.rate;
      context.save();
      context.beginPath();
      context.rect(left, 0, columns, height);
      context.clip();
      context.clearRect(left, 0, columns, height);
      context.beginPath();
      for (let i = first, down = false; i <= last; i++) {
        const x = (zero + i / trace.rate) * perSecond;
        const y = top + (this.high - trace.at(i)) * perUnit;
        if (down) context.lineTo(x, y);
        else context.moveTo(x, y);
        down = Number.isFinite(y);
      }
      context.stroke();
      context.beginPath();
      for (const time of this.#marks.filter((mark) => mark > oldest && mark <= cursor)) {
        const x = (time - start) * perSecond;
        context.moveTo(x, top + 4 * this.#pen);
        context.lineTo(x - 2.5 * this.#pen, top);
        context.lineTo(x + 2.5 * this.#pen, top);
      }
      context.fill();
      context.restore();
    }
  }
}
