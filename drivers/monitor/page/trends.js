/** @import {Series} from "./messages.js" */
import { html, svg } from "./dom.js";
import { value } from "./format.js";

const spans = [300, 900, 3600]; // seconds
const longestBridge = 30; // seconds between points that a line still joins
const titles = new Map([["heart_rate bpm", "Heart rate"], ["pulse_rate bpm", "Pulse"], ["bp", "BP estimate"]]);

/**
 * Returns the shortest span that shows all there is, up to an hour.
 * @param {Series[]} series
 * @param {number} end
 */
export function spanOf(series, end) {
  const oldest = Math.min(...series.map((one) => one.start + (one.points[0]?.[0] ?? Infinity)));
  return spans.find((span) => end - span <= oldest) ?? Math.max(...spans);
}

/**
 * Draws a chart for each number, and one for the two pressures together.
 * @param {Series[]} series
 * @param {number} step seconds that a point covers
 * @param {number} end
 * @param {number} span
 */
export function charts(series, step, end, span) {
  /** @type {Map<string, Series[]>} */
  const groups = new Map([...titles.keys()].map((key) => [key, []]));
  for (const one of series) {
    const points = one.points.filter(([after]) => one.start + after >= end - span);
    if (points.length === 0 || (one.output === "bp" && one.field !== "systolic" && one.field !== "diastolic")) continue;
    const key = one.output === "bp" ? "bp" : `${one.output} ${one.field}`;
    groups.set(key, [...(groups.get(key) ?? []), { ...one, points }]);
  }
  return [...groups].filter(([, group]) => group.length > 0).map(([key, group]) => {
    const [low, high] = rangeOf(group, titles.has(key) ? 20 : 0);
    const y = (/** @type {number} */ v) => (100 * (high - v)) / (high - low);
    return html("figure", { class: titles.has(key) ? group[0]?.output ?? "" : "" },
      html("figcaption", {}, titles.get(key) ?? key),
      svg("svg", { viewBox: `0 0 ${span} 100`, preserveAspectRatio: "none", role: "img" },
        ...group.map((one) => svg("path", { d: band(one, step, end - span, y) }))),
      html("div", {}, html("span", {}, value(high)), html("span", {}, value(low))));
  });
}

/**
 * Returns round bounds that are no closer than least.
 * @param {Series[]} group
 * @param {number} least
 * @returns {[number, number]}
 */
function rangeOf(group, least) {
  const values = group.flatMap((one) => one.points.flatMap(([, low, high]) => [low, high]));
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const half = Math.max(1.1 * (high - low), least, Math.abs(high) / 20) / 2 || 1;
  const round = 10 ** Math.floor(Math.log10(half));
  const floor = Math.floor(((low + high) / 2 - half) / round) * round;
  return [low >= 0 ? Math.max(0, floor) : floor, Math.ceil(((low + high) / 2 + half) / round) * round];
}

/**
 * Outlines the area between the least and the greatest values, with a break at each gap.
 * @param {Series} series
 * @param {number} step
 * @param {number} from the time at x = 0
 * @param {(v: number) => number} y
 */
function band({ start, points }, step, from, y) {
  /** @type {{upper: string[], lower: string[]}[]} */
  const stretches = [];
  let previous = -Infinity;
  for (const [after, low, high] of points) {
    if (after - previous > longestBridge) stretches.push({ upper: [], lower: [] });
    previous = after;
    const x = start + after + step / 2 - from;
    stretches.at(-1)?.upper.push(`${x},${y(high).toFixed(1)}`);
    stretches.at(-1)?.lower.push(`${x},${y(low).toFixed(1)}`);
  }
  return stretches.map(({ upper, lower }) => `M${[...upper, ...lower.reverse()].join("L")}Z`).join("");
}
