/** @import {Outline} from "./messages.js" */

/** The outline of the ward's graph. */
export class Graph {
  /** @param {Outline} [outline] */
  constructor(outline) {
    this.name = outline?.name ?? "";
    this.inputs = outline?.inputs ?? [];
    this.nodes = outline?.nodes ?? [];
    this.outputs = outline?.outputs ?? [];
  }

  /** The names of the signal outputs, with ecg and ppg first. */
  get signals() {
    const names = this.outputs.filter((output) => output.type === "signal").map((output) => output.name);
    return [...new Set([...["ecg", "ppg"].filter((name) => names.includes(name)), ...names])];
  }

  /** @param {string} name */
  hasOutput(name) {
    return this.outputs.some((output) => output.name === name);
  }

  /**
   * Returns the input that an output is made from, going back by each node's first input.
   * @param {string} name
   */
  sourceOf(name) {
    let port = this.outputs.find((output) => output.name === name)?.port;
    for (const node of this.nodes.toReversed()) {
      if (node.port === port) port = node.from?.[0];
    }
    return this.inputs.find((input) => input.port === port)?.name ?? "";
  }
}
