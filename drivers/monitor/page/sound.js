// The more urgent the alarm, the higher, the more and the oftener its pulses. Times are in seconds.
const bursts = {
  high: { hertz: 880, every: 5, pulses: [0, 0.2, 0.4, 0.8, 1, 2, 2.2, 2.4, 2.8, 3] },
  medium: { hertz: 660, every: 10, pulses: [0, 0.35, 0.7] },
  low: { hertz: 440, every: 20, pulses: [0, 0.35] },
};
const pulseLength = 0.16;

/** Sounds the most urgent alarm that nobody has acknowledged. */
export class Sound {
  /** @type {AudioContext | undefined} */
  #context;
  /** @type {GainNode | undefined} */
  #burst;
  #muted = false;
  #priority = "";
  #due = 0;

  get on() {
    return !this.#muted && this.#context?.state === "running";
  }

  /** A browser plays nothing until the user has touched the page, unless it is set up to. */
  start() {
    this.#context ??= new AudioContext();
    void this.#context.resume();
  }

  toggle() {
    this.#muted = this.on;
    this.start();
  }

  /** @param {keyof bursts | ""} priority "" for silence */
  play(priority) {
    const context = this.#context;
    const wanted = this.on ? priority : "";
    if (!context || (wanted === this.#priority && context.currentTime < this.#due)) return;
    this.#priority = wanted;
    this.#burst?.disconnect();
    if (wanted === "") return;
    const { hertz, every, pulses } = bursts[wanted];
    const now = context.currentTime;
    const tone = new OscillatorNode(context, { type: "triangle", frequency: hertz });
    this.#burst = new GainNode(context, { gain: 0 });
    for (const at of pulses) {
      this.#burst.gain.setTargetAtTime(0.5, now + at, 0.01).setTargetAtTime(0, now + at + pulseLength, 0.01);
    }
    tone.connect(this.#burst).connect(context.destination);
    tone.start();
    tone.stop(now + every);
    this.#due = now + every;
  }
}
