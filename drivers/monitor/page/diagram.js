/** @import {Graph} from "./graph.js" */
/** @import {Vertex} from "./messages.js" */
import { svg } from "./dom.js";

const boxWidth = 116;
const boxHeight = 26;
const columnStep = 156;
const rowStep = 38;
const longestLabel = 15;

/** @typedef {{column: number, row: number, from: Place[], vertex?: Vertex, role?: string, type: string}} Place */

/**
 * Draws a graph from left to right. An edge that skips a column holds a row in it, and so never
 * runs behind a box.
 * @param {Graph} graph
 */
export function diagram(graph) {
  const columns = arrange(graph);
  const rows = Math.max(1, ...columns.map((column) => column.length));
  const x = (/** @type {Place} */ place) => 1 + place.column * columnStep;
  const y = (/** @type {Place} */ place) => (place.row + (rows - (columns[place.column]?.length ?? 0) + 1) / 2) * rowStep;
  const edges = columns.flat().flatMap((place) => place.from.map((source) => {
    const [left, middle] = [x(source) + boxWidth, x(place) - (columnStep - boxWidth) / 2];
    const through = place.vertex ? "" : `h${boxWidth}`;
    return svg("path", { class: source.type, d: `M${left},${y(source)}C${middle},${y(source)} ${middle},${y(place)} ${x(place)},${y(place)}${through}` });
  }));
  const boxes = columns.flat().flatMap((place) => {
    if (!place.vertex) return [];
    const { name } = place.vertex;
    return svg("g", { class: place.role ?? "", transform: `translate(${x(place)},${y(place)})` },
      svg("title", {}, `${place.role} ${name}: ${place.type}`),
      svg("rect", { y: -boxHeight / 2, width: boxWidth, height: boxHeight, rx: place.role === "node" ? 5 : boxHeight / 2 }),
      svg("text", { x: boxWidth / 2 }, name.length > longestLabel ? `${name.slice(0, longestLabel - 1)}…` : name));
  });
  const width = Math.max(0, columns.length - 1) * columnStep + boxWidth + 2;
  return svg("svg", { viewBox: `0 0 ${width} ${rows * rowStep}`, width, role: "img", "aria-label": `The graph ${graph.name}` }, ...edges, ...boxes);
}

/**
 * Puts each vertex one column after the last that feeds it, and near the rows that do.
 * @param {Graph} graph
 */
function arrange(graph) {
  /** @type {Place[][]} */
  const columns = [];
  /** @type {Map<number, Place[]>} for each port, its maker and then its way through later columns */
  const ports = new Map();
  const add = (/** @type {Place} */ place) => {
    (columns[place.column] ??= []).push(place);
    return place;
  };
  /** @type {(vertex: Vertex, role: string, from: number[]) => Place} */
  const place = (vertex, role, from) => {
    const ways = from.map((port) => ports.get(port) ?? []);
    const column = 1 + Math.max(-1, ...ways.map((way) => way[0]?.column ?? -1));
    for (const way of ways) {
      for (let last = way.at(-1); last && last.column < column - 1; last = way.at(-1)) {
        way.push(add({ column: last.column + 1, row: 0, from: [last], type: last.type }));
      }
    }
    return add({ column, row: 0, from: ways.flat().filter((p) => p.column === column - 1), vertex, role, type: vertex.type });
  };
  for (const input of graph.inputs) ports.set(input.port, [place(input, "input", [])]);
  for (const node of graph.nodes) ports.set(node.port, [place(node, "node", node.from ?? [])]);
  for (const output of graph.outputs) place(output, "output", [output.port]);
  const pull = (/** @type {Place} */ p) => p.from.reduce((sum, source) => sum + source.row / p.from.length, 0);
  for (const column of columns) {
    column.sort((a, b) => pull(a) - pull(b)).forEach((p, row) => (p.row = row));
  }
  return columns;
}
