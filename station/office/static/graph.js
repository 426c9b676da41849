// The train graph: time runs to the right, and the line from west (top) to east.

import { byId, own, svg, timeOfDay } from "./dom.js";
import { stations } from "./machine.js";

const [WIDTH, LEFT, RIGHT, TOP] = [1500, 170, 70, 74];
const LONGEST_RUN_S = 2 * 3600; // between two OS points, for them to be one train
const [graph, span, day] = ["graph", "graph-span", "graph-day"].map(byId);
let officeAhead = 0;

export const setOfficeTime = (seconds) => (officeAhead = seconds - Date.now() / 1000);
const now = () => Date.now() / 1000 + officeAhead;
const dateOf = (date) => new Date(date - date.getTimezoneOffset() * 60000).toISOString().slice(0, 10);

function period() {
  if (span.value !== "day") return [now() - span.value * 60, now()];
  const start = new Date(`${day.value || dateOf(new Date())}T00:00`);
  return [start / 1000, new Date(start).setDate(start.getDate() + 1) / 1000];
}

// The stations do not know trains by name. A passing continues the nearest line that was coming towards it.
export function traces(passings) {
  const all = [];
  let running = [];
  for (const passing of passings) {
    const ahead = (trace) => (passing.place - trace.at(-1).place) * (passing.heading === "east" ? 1 : -1);
    running = running.filter((trace) => passing.at - trace.at(-1).at < LONGEST_RUN_S);
    const near = (trace) => Math.abs(Math.floor(passing.place) - Math.floor(trace.at(-1).place)) <= 1;
    const behind = running.filter((trace) => trace[0].heading === passing.heading && ahead(trace) > 0.02 && near(trace));
    const [trace] = passing.heading ? behind.sort((a, b) => ahead(a) - ahead(b) || a.at(-1).at - b.at(-1).at) : [];
    if (trace) trace.push(passing);
    else {
      all.push([passing]);
      running.push(all.at(-1));
    }
  }
  return all;
}

function draw(rows, from, to) {
  const order = new Map([...stations.keys()].map((key, n) => [key, n]));
  const band = Math.max(34, Math.min(300, 560 / stations.size));
  const bottom = TOP + band * stations.size;
  const x = (seconds) => LEFT + ((seconds - from) / (to - from)) * (WIDTH - LEFT - RIGHT);
  const y = (place) => TOP + place * band;
  const date = new Date(from * 1000).toLocaleDateString([], { dateStyle: "full" });
  const parts = [
    svg("text", { class: "title", x: LEFT, y: 30 }, `${byId("name").textContent} · ${date}`),
    svg("text", { class: "key", x: WIDTH - RIGHT, y: 30 }, "● solid: eastward     ○ dashed: westward     • small: direction not known"),
  ];

  const step = span.value === "day" ? 1200 : Math.max(60, span.value * 4);
  const zone = new Date(from * 1000).getTimezoneOffset() * 60;
  for (let tick = Math.ceil((from - zone) / step) * step; tick + zone <= to; tick += step) {
    const [major, at] = [tick % (span.value === "day" ? 3600 : step) === 0, x(tick + zone)];
    parts.push(svg("path", { class: major ? "major" : "minor", d: `M${at} ${TOP}V${bottom}` }));
    if (major) parts.push(svg("text", { class: "hour", x: at, y: TOP - 10 }, timeOfDay(tick + zone).slice(0, 5)));
  }
  for (const [key, n] of order) {
    parts.push(svg("path", { class: "major", d: `M10 ${y(n)}H${WIDTH - RIGHT}M10 ${y(n + 1)}H${WIDTH - RIGHT}` }));
    parts.push(svg("text", { class: "place", x: 12, y: y(n + 0.5) + 4 }, stations.get(key).panel.title));
  }

  const passings = rows.flatMap(([at, name, point, heading]) => {
    const panel = stations.get(name.toLowerCase())?.panel;
    if (!panel) return [];
    const within = (own(panel.places, point) ?? panel.width / 2) / (panel.width + 1);
    const drawn = panel.turned.includes(point) ? { east: "west", west: "east" }[heading] ?? "" : heading;
    return [{ at, heading: drawn, point, name, place: order.get(name.toLowerCase()) + within }];
  });
  let named = -Infinity;
  for (const [place, point] of [...new Map(passings.map(({ place, point }) => [place, point]))].sort(([a], [b]) => a - b)) {
    parts.push(svg("path", { class: "minor", d: `M${LEFT} ${y(place)}H${WIDTH - RIGHT}` }));
    if (y(place) - named >= 10) parts.push(svg("text", { class: "point", x: WIDTH - RIGHT + 8, y: (named = y(place)) }, point));
  }
  for (const trace of traces(passings)) {
    const marks = trace.map(({ at, place, name, point, heading }) =>
      svg("circle", { cx: x(at), cy: y(place), r: heading ? 3 : 1.5 }, svg("title", {}, `${timeOfDay(at)} ${name} ${point} ${heading}`)),
    );
    const points = trace.map(({ at, place }) => `${x(at)},${y(place)}`).join(" ");
    parts.push(svg("g", { class: `trace ${trace[0].heading || "unsure"}` }, svg("polyline", { points }), ...marks));
  }
  graph.setAttribute("viewBox", `0 0 ${WIDTH} ${bottom + 20}`);
  graph.replaceChildren(...parts);
}

export async function showGraph() {
  if (document.body.dataset.view !== "graph") return;
  const [from, to] = period();
  const query = new URLSearchParams({ from, to });
  byId("graph-csv").href = `passings.csv?${query}`;
  const rows = await fetch(`passings?${query}`).then((answer) => answer.json()).catch(() => null);
  if (rows) draw(rows, from, to);
}

day.value = dateOf(new Date());
day.onchange = () => {
  span.value = "day";
  showGraph();
};
span.onchange = showGraph;
byId("graph-print").onclick = () => print();
setInterval(showGraph, 2000);
