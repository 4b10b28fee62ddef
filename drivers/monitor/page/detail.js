/** @import {Bed} from "./bed.js" */
/** @import {Graph} from "./graph.js" */
/** @import {Link} from "./link.js" */
import { priorityOf } from "./bed.js";
import { diagram } from "./diagram.js";
import { find, html, instantiate, mark, render, write } from "./dom.js";
import { clock, duration, value } from "./format.js";
import { charts, spanOf } from "./trends.js";

const shownElsewhere = ["alarms", "beats", "bp", "heart_rate", "pulse_rate", "quality"];

/** The panels under a bed's large tile. */
export class Detail {
  element = instantiate("detail");
  #bed;
  #graph;
  #link;

  /**
   * @param {Bed} bed
   * @param {Graph} graph
   * @param {Link} link
   */
  constructor(bed, graph, link) {
    this.#bed = bed;
    this.#graph = graph;
    this.#link = link;
    write(find(this.element, ".graph small"), graph.name);
    find(this.element, ".diagram").append(diagram(graph));
    find(this.element, ".cuff").hidden = !graph.inputs.some((input) => input.name === "cuff" && input.type === "events");
    find(this.element, ".events").hidden = this.#ownOutputs.length === 0;
    const form = /** @type {HTMLFormElement} */ (find(this.element, "form"));
    form.onsubmit = (event) => {
      event.preventDefault();
      void this.#sendCuff(form);
    };
  }

  get #ownOutputs() {
    return this.#graph.outputs.filter((output) => output.type === "events" && !shownElsewhere.includes(output.name));
  }

  /** @param {HTMLFormElement} form */
  async #sendCuff(form) {
    const data = new FormData(form);
    const [systolic, diastolic] = [Number(data.get("systolic")), Number(data.get("diastolic"))];
    const result = find(form, "output");
    write(result, "Sending…");
    const error = await this.#link.ask({ type: "cuff", bed: this.#bed.id, systolic, diastolic });
    write(result, error ? `Not saved: ${error}.` : `Saved ${systolic}/${diastolic} at ${clock(this.#now, this.#now)}.`);
    mark(result, "failed", error !== "");
    if (!error) form.reset();
  }

  get #now() {
    return this.#link.now || Date.now() / 1000;
  }

  update() {
    this.#updateTrends();
    this.#updateHistory();
    this.#updateEvents();
  }

  #updateTrends() {
    const { step = 1, series = [] } = this.#bed.trends ?? {};
    const end = Math.ceil(this.#now / step) * step;
    const current = series.filter((one) => this.#graph.hasOutput(one.output));
    const span = spanOf(current, end);
    write(find(this.element, ".trends small"), `last ${span / 60} min`);
    render(find(this.element, ".charts"), [end, current.map((one) => [one.points.length, one.points.at(-1)])], () => charts(current, step, end, span));
  }

  #updateHistory() {
    const now = this.#now;
    const active = this.#bed.active(this.#graph);
    const alarms = [...active, ...this.#bed.alarms.filter((alarm) => !active.includes(alarm)).reverse()];
    render(find(this.element, ".history ol"), [alarms, Math.floor(now / 60)], () => alarms.map((alarm) => {
      const course = alarm.cleared ? `lasted ${duration(alarm.cleared - alarm.raised)}` : active.includes(alarm) ? "active" : "graph replaced";
      const notes = [priorityOf(alarm), alarm.class, course, alarm.acknowledged ? `acknowledged ${clock(alarm.acknowledged, now)}` : ""];
      return html("li", { "data-priority": priorityOf(alarm), "data-active": String(active.includes(alarm)) },
        html("b", {}, alarm.text), html("time", {}, clock(alarm.raised, now)), html("small", {}, notes.filter(Boolean).join(" · ")));
    }));
  }

  #updateEvents() {
    const rows = this.#ownOutputs.flatMap(({ name }) => {
      const events = [...this.#bed.latest.values()].filter((event) => event.output === name);
      if (events.length === 0) return [{ name, text: "nothing yet", age: "" }];
      return events.map(({ fields, stored }) => ({
        name,
        text: Object.entries(fields).filter(([field]) => field !== "time").map(([field, v]) => `${field} ${value(v)}`).join(" · "),
        age: `${duration(this.#now - stored)} ago`,
      }));
    });
    render(find(this.element, ".events dl"), rows, () => rows.flatMap(({ name, text, age }) => [
      html("dt", {}, name, html("small", {}, age)), html("dd", {}, text),
    ]));
  }
}
