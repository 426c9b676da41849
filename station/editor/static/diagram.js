// The diagram: the office's drawing, with what is chosen, what is wrong, and what a trial is doing.

import { byId, html, own, setData, setText, svg } from "../office/dom.js";
import { railState } from "../office/indications.js";
import { paintGap, paintThing, parseDiagram, trainTag, waysOf } from "../office/paint.js";
import { choose, model, on, tell } from "./model.js";

const [MARGIN, LARGEST, SMALLEST_FIT] = [34, 1.9, 0.6];
const [board, diagram] = [byId("board"), byId("diagram")];
const [plant, marks, trains] = ["plant", "marks", "trains"].map((name) => svg("g", { id: name }));
export const handles = svg("g", { id: "handles" });
let [drawn, zoom, frame] = ["", 1, null];
diagram.append(plant, marks, trains, handles);

export const things = () => [...plant.querySelectorAll("[data-kind]")];
export const thing = (kind, name) => things().find(({ dataset }) => dataset.kind === kind && dataset.name === name);
export const placeOf = ({ transform }) => ({ x: transform.baseVal[0].matrix.e, y: transform.baseVal[0].matrix.f });

function fit() {
  if (!model.picture || !board.clientWidth) return;
  const { x, y, width, height } = plant.getBBox();
  const [across, down] = [width + 2 * MARGIN, height + 2 * MARGIN];
  const scale = zoom * Math.max(SMALLEST_FIT, Math.min(LARGEST, (board.offsetWidth - 4) / across, (board.offsetHeight - 4) / down));
  diagram.setAttribute("viewBox", `${x - MARGIN} ${y - MARGIN} ${across} ${down}`);
  Object.assign(diagram.style, { width: `${across * scale}px`, height: `${down * scale}px` });
}

function draw() {
  const { panel } = model.picture;
  if (drawn !== panel.svg) {
    drawn = panel.svg;
    plant.replaceChildren(parseDiagram(panel));
    for (const each of things()) Object.assign(each, { role: "button", tabIndex: 0 });
    fit();
  }
  if (model.chosen && model.chosen[0] !== "board" && !thing(...model.chosen)) choose(null);
  showFrame(frame);
  showProblems();
  showChosen();
  tell("drawn");
}

function showChosen() {
  for (const each of things()) each.classList.toggle("chosen", each.dataset.kind === model.chosen?.[0] && each.dataset.name === model.chosen[1]);
  showRoutes(null);
}

function showProblems() {
  const marked = new Map();
  for (const problem of model.problems.toSorted((a, b) => b.warning - a.warning)) {
    for (const each of problem.things.map((named) => thing(...named)).filter(Boolean)) marked.set(each, problem);
  }
  for (const each of things()) setData(each, { marked: marked.has(each) ? (marked.get(each).warning ? "warning" : "error") : undefined });
  marks.replaceChildren(
    ...[...marked].map(([each, { warning, what, remedy }]) => {
      const [{ x, y }, box] = [placeOf(each), (each.querySelector(".hit") ?? each).getBBox()];
      const corner = `translate(${x + box.x + box.width} ${y + box.y + (each.dataset.kind === "sensor" ? box.height : 0)}) scale(0.65)`;
      const at = { transform: corner, "data-problem": warning ? "warning" : "error", "data-on": each.dataset.name };
      const shape = warning ? svg("path", { d: "M0 -9l9 15h-18z" }) : svg("circle", { r: 7.5 });
      const onclick = (event) => (event.stopPropagation(), each.dispatchEvent(new MouseEvent("click", { bubbles: true })));
      return svg("g", { ...at, onclick }, svg("title", {}, `${what}. ${remedy}`), shape, svg("text", {}, "!"));
    }),
  );
  board.classList.toggle("stale", !model.good);
}

export const routesFrom = (name) => model.picture.routes.filter(({ signal }) => signal === name);

export function routeWords({ to, exit, tracks, switches, overlap }) {
  const lies = Object.entries(switches).map(([name, lie]) => `switch ${name} ${lie}`);
  const locks = `Locks ${[...lies, `track${tracks.length > 1 ? "s" : ""} ${tracks.join(", ")}`].join(", ")}${overlap.length ? ", and the overlap" : ""}.`;
  return [html("b", {}, `To ${to}`), `, as far as ${exit}. ${locks}`];
}

// With none, those of the chosen signal.
export function showRoutes(routes) {
  if (frame || !model.picture) return;
  routes ??= model.chosen?.[0] === "signal" ? routesFrom(model.chosen[1]) : [];
  for (const rail of plant.querySelectorAll(".rail")) {
    const over = (key) => routes.some((route) => waysOf(rail).some((way) => route[key].includes(way)));
    setData(rail, { state: over("ways") ? "cleared" : over("overlap") ? "overlap" : undefined });
  }
  for (const each of plant.querySelectorAll('[data-kind="switch"]')) {
    setData(each, { locked: routes.some(({ switches }) => Object.hasOwn(switches, each.dataset.name)) || undefined });
  }
}

function point({ target }) {
  const signal = target.closest?.('[data-kind="signal"]');
  const routes = signal && !frame ? routesFrom(signal.dataset.name) : null;
  showRoutes(routes);
  byId("routes").hidden = !routes?.length;
  byId("routes").replaceChildren(...(routes ?? []).slice(0, 6).map((route) => html("p", {}, ...routeWords(route))), routes?.length > 6 ? `And ${routes.length - 6} more.` : "");
}

// A moment of a run or a counterexample. With none, the plan is at rest.
export function showFrame(moment) {
  frame = moment;
  const [panel, state] = [model.picture?.panel, frame?.state];
  for (const rail of plant.querySelectorAll(".rail")) setData(rail, { state: state && railState(panel, state, rail.dataset.track, waysOf(rail)) });
  for (const gap of plant.querySelectorAll(".gap")) paintGap(gap, state);
  for (const each of things()) {
    paintThing(each, { panel, state });
    if (state) continue;
    const { kind, name } = each.dataset;
    setData(each, { state: kind === "signal" ? "stop" : undefined });
    setText(each.firstChild, `${kind} ${name}`);
    for (const lamp of each.querySelectorAll("[data-lamp]")) setData(lamp, { lit: own(own(model.picture.lamps, name), lamp.dataset.lamp) });
  }
  const tag = ({ name, track, heading }) => svg("g", { transform: thing("track", track).getAttribute("transform") }, trainTag(panel, track, heading, name));
  trains.replaceChildren(...(frame?.trains ?? []).map(tag));
}

for (const [n, button] of [...byId("zoom").children].entries()) {
  button.onclick = () => ((zoom = Math.min(8, Math.max(0.2, zoom * (n ? 1.25 : 0.8)))), fit());
}
for (const name of ["pointerover", "focusin"]) board.addEventListener(name, point);
board.addEventListener("pointerleave", point);
new ResizeObserver(fit).observe(board);
on("picture", draw);
on("problems", showProblems);
on("chosen", showChosen);
