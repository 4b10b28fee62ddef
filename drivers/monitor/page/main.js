/** @import {Beds, News} from "./messages.js" */
import { Bed, byUrgency, priorityOf } from "./bed.js";
import { Detail } from "./detail.js";
import { announce, find, html, instantiate, mark, render, write } from "./dom.js";
import { bedName, clock } from "./format.js";
import { Graph } from "./graph.js";
import { Link } from "./link.js";
import { route, urlWith } from "./route.js";
import { Sound } from "./sound.js";
import { Tile } from "./tile.js";

const tileShape = 1.9; // width over height
const narrowestTile = 330; // CSS pixels
const noticeMilliseconds = 8000;

const main = find(document, "main");
const sound = new Sound();
const link = new Link(watch, take);

/** @type {Beds | undefined} */
let ward;
let graph = new Graph();
let place = route([]);
/** @type {Map<string, Bed>} those that are watched */
let beds = new Map();
/** @type {Tile[]} */
let tiles = [];
/** @type {Detail | undefined} */
let detail;
let noticeTimer = 0;

/** @param {News} news */
function take(news) {
  switch (news.type) {
    case "beds":
      ward = news;
      navigate();
      return;
    case "graph":
      graph = new Graph(news);
      navigate();
      return;
    case "tick":
      if (document.hidden) update(); // a hidden tab's timers may fire only once a minute
      return;
    default:
  }
  const bed = beds.get(news.bed);
  if (!bed) return;
  if (news.type === "reset") bed.reset();
  else if (news.type === "alarms") bed.alarms = news.alarms;
  else if (news.type === "trends") bed.trends = news;
  else bed.take(news);
}

/** The view of one bed still hears the alarms of the others. */
function watch() {
  const viewOf = (/** @type {string} */ id) => (id === place.bed ? "detail" : place.bed ? "alarms" : "outputs");
  void link.ask({ type: "watch", views: Object.fromEntries([...beds.keys()].map((id) => [id, viewOf(id)])) });
}

/** Shows what the URL asks for. */
function navigate() {
  if (!ward) return;
  place = route(ward.beds ?? []);
  beds = new Map([...place.beds, place.bed].filter(Boolean).map((id) => [id, beds.get(id) ?? new Bed(id)]));
  watch();
  write(find(document, "#ward"), ward.ward && `Ward ${ward.ward}`);
  find(document, "#home").setAttribute("href", urlWith("bed", ""));
  find(document, "#pages").replaceChildren(...pageLinks());
  render(main, [place.bed || place.beds, graph], build);
  layOut();
  update();
}

function pageLinks() {
  if (place.bed) return [html("a", { href: urlWith("bed", "") }, "‹ All beds")];
  if (place.pages === 1) return [];
  const turn = (/** @type {number} */ by) => urlWith("page", String(1 + ((place.page - 1 + by + place.pages) % place.pages)));
  return [
    html("a", { href: turn(-1), "aria-label": "Previous page" }, "‹"),
    place.extent,
    html("a", { href: turn(1), "aria-label": "Next page" }, "›"),
  ];
}

function build() {
  for (const tile of tiles) tile.close();
  const one = beds.get(place.bed);
  tiles = (one ? [one] : [...beds.values()]).map((bed) => new Tile(bed, graph, link, { href: urlWith("bed", bed.id), large: !!one, report }));
  detail = one && new Detail(one, graph, link);
  main.className = one ? "one" : tiles.length > 0 ? "many" : "";
  if (tiles.length === 0) return [instantiate("empty")];
  return [...tiles, ...(detail ? [detail] : [])].map((view) => view.element);
}

/** Chooses the columns that make the tiles largest. When they cannot all fit, the page scrolls. */
function layOut() {
  const { clientWidth: width, clientHeight: height } = main;
  const size = (/** @type {number} */ columns) => Math.min(width / columns, (tileShape * height) / Math.ceil(tiles.length / columns));
  let best = 1;
  for (let columns = 2; columns <= Math.min(tiles.length, width / narrowestTile); columns++) {
    if (size(columns) > size(best)) best = columns;
  }
  main.style.setProperty("--columns", String(best));
}

/** @param {string} text */
function report(text) {
  announce(find(document, "#notice"), text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => announce(find(document, "#notice"), ""), noticeMilliseconds);
}

/** Says why nothing on the page can be live, if that is so. */
function outage() {
  if (link.refused) return "The server no longer takes this token. Reload the page to enter another.";
  if (link.lost) return "Connection lost. Nothing here is live. Reconnecting…";
  if (ward?.problem) return `The ward cannot be read: ${ward.problem}`;
  return link.working ? "" : "No worker is heard on this ward. Nothing here is live.";
}

/** Brings the text, the colours and the sound up to date. Unlike drawing, it goes on in a hidden tab. */
function update() {
  for (const tile of tiles) tile.update();
  detail?.update();
  const calls = [...beds.values()].flatMap((bed) => {
    const alarm = bed.active(graph).find((active) => !active.acknowledged);
    return alarm ? [{ id: bed.id, alarm }] : [];
  }).sort((a, b) => byUrgency(a.alarm, b.alarm));
  const [first] = calls;
  const problem = outage();
  const priority = first ? priorityOf(first.alarm) : "";
  sound.play(problem && priority !== "high" ? "medium" : priority);
  announce(find(document, "#problem"), problem || place.problem);

  const unseen = calls.filter(({ id }) => (place.bed ? id !== place.bed : main.scrollHeight > main.clientHeight));
  render(find(document, "#elsewhere"), unseen, () => unseen.map(({ id, alarm }) =>
    html("a", { href: urlWith("bed", id), title: alarm.text, "data-priority": priorityOf(alarm) }, bedName(id))));
  write(find(document, "title"), first ? `${bedName(first.id)}: ${first.alarm.text}` : `Pulsegraph ${ward?.ward ?? ""}`);
  write(find(document, "#sound"), sound.on ? "Sound on" : "Sound off");
  mark(find(document, "#sound"), "on", sound.on);
  write(find(document, "#clock"), link.now ? clock(link.now, link.now) : "");
}

let lastFrame = 0;

/** @param {number} milliseconds */
function draw(milliseconds) {
  requestAnimationFrame(draw);
  for (const tile of tiles) tile.draw((milliseconds - lastFrame) / 1000);
  lastFrame = milliseconds;
}

// Links stay within the page, since a new one would have to ask for sound again.
document.addEventListener("click", (event) => {
  const target = /** @type {Element} */ (event.target);
  if (target.id === "sound") sound.toggle();
  else sound.start();
  const anchor = target.closest("a");
  if (anchor && !event.ctrlKey && !event.metaKey && !event.shiftKey) {
    event.preventDefault();
    if (anchor.href !== location.href) history.pushState(null, "", anchor.href);
    navigate();
  }
});
addEventListener("popstate", navigate);
new ResizeObserver(layOut).observe(main);
if (new URLSearchParams(location.search).get("sound") === "on") sound.start();
setInterval(update, 200);
requestAnimationFrame(draw);
