// The tools. Taking one up puts a handle at every place where it can be used.

import { byId, html, setData, svg } from "../office/dom.js";
import { handles, placeOf, thing } from "./diagram.js";
import { act, choose, model, on, tell } from "./model.js";

// A place is { at, title, x, y }, and may have a `ghost` of what would be built, and a `do` of its own.
const isPlain = (track) => model.picture.plain.includes(track);
const ends = (test, ghost, [dx, dy]) =>
  model.picture.ends.filter(test).map(({ id, title, x, y, sign }) => ({ at: [id], title, x, y, sign, ghost, dx: dx * sign, dy: ghost === GHOSTS.signal ? dy * sign : dy }));
const joints = (test, more = {}) =>
  model.picture.ends.filter((end) => end.beyond && end.first && test(end)).map(({ id, track, beyond, x, y }) => ({ at: [id], title: `the joint between ${track} and ${beyond}`, x, y, ...more }));
const plain = () => model.picture.plain.map((name) => ({ at: [name], title: `track ${name}`, ...placeOf(thing("track", name)), ghost: "M0 8v8", dy: 22 }));
const loose = (ghost = GHOSTS.onward, test = () => true) => ends((end) => !end.beyond && test(end), ghost, [20, 0]);
const toes = () => ends(({ track, beyond }) => isPlain(track) || !beyond || !isPlain(beyond), GHOSTS.turnout, [20, 24]);
const GHOSTS = { onward: "M0 0h20", turnout: "M0 0l20 24", signal: "M0 0" };

const TOOLS = {
  Track: { icon: "M2 12h16m4 0h16", do: "extend", places: loose, hint: "Click a + to make that line longer.", or: ["Start a separate line", "line"] },
  Turnout: { icon: "M2 7h36M10 7l12 11h16", do: "turnout", places: toes, hint: "Click a + to make a line branch off there, in that direction. A turnout (points) is called a switch here." },
  Loop: { icon: "M1 7h38M5 7l8 11h14l8 -11", do: "loop", places: plain, hint: "Click the track that is to have a passing loop beside it." },
  Siding: { icon: "M2 7h36M8 7l10 11h15m0 -4v8", do: "siding", places: toes, hint: "Click a + to lead a dead-end siding off there, in that direction." },
  Crossover: { icon: "M2 6h36M2 19h36M13 6l14 13", do: "crossover", places: plain, hint: "Click the track that the crossover leaves, going east (to the right).", then: "Now click the track that it joins. Click the same one for a new line alongside." },
  Diamond: { icon: "M2 12h36M8 2l24 20", do: "diamond", places: plain, hint: "Click the track that another line is to cross." },
  "Reversing loop": { icon: "M2 5h27a7 7 0 0 1 0 14h-6l-12 -14", do: "reversing-loop", places: loose, hint: "Click the end of a line at which trains are to turn round." },
  "Buffer stop": { icon: "M4 12h26m4 -7h-4v14h4", do: "buffer", places: () => loose(GHOSTS.onward, (end) => !end.buffer), hint: "Click the end of a line. Without a buffer stop, trains come and go there." },
  Signal: { icon: "M6 6v12m0 -6h15a6 6 0 1 1 12 0a6 6 0 1 1 -12 0", do: "signal", places: () => ends((end) => end.beyond && !end.signal, GHOSTS.signal, [-11, 18]), hint: "Click a +. Below the line it stops trains going right, and above the line those going left.", or: ["Place them all for me", "signals"] },
  Sensor: { icon: "M2 12h14m8 0h14M20 8a4 4 0 1 0 0 8a4 4 0 1 0 0 -8", do: "sensor", places: () => ends((end) => end.first && !end.sensor && !end.buffer, null, [0, 0]), hint: "Click where a reed, beam or axle counter is. A track that has one at each end is detected by them." },
  Road: { icon: "M2 12h36M15 1v22M25 1v22", do: "road", places: plain, hint: "Click the track that a road or a footpath crosses." },
  Split: { icon: "M2 12h14m8 0h14M20 3v18", do: "split", places: plain, hint: "Click a track to make two of it. A signal can then stand between them." },
  Join: { icon: "M2 12h12m12 0h12M10 6l6 6l-6 6M30 6l-6 6l6 6", do: "join", places: () => [...loose(), ...(first ? [] : joints(({ track, beyond }) => isPlain(track) && isPlain(beyond), { do: "merge" }))], hint: "Click two loose ends to join them, as for an oval. Or click a joint to make one track of two.", then: "Now click the end that it joins." },
  Delete: { icon: "M12 4l16 16m0 -16l-16 16", do: "cut", sign: "×", places: () => [...joints(() => true), ...loose(GHOSTS.onward, (end) => end.buffer)], hint: "Click anything to delete it. A × opens that joint, or removes that buffer stop." },
};
let [tool, first, note] = [null, null, null];

function take(name) {
  [tool, first, note] = [name, null, null];
  if (name) tell("editing");
  show();
}

function use(place) {
  const { do: what, then } = TOOLS[tool];
  if (then && !first && !place.do) return (first = place), show();
  const at = [...(first?.at ?? []), ...place.at];
  take(null);
  act(place.do ?? what, at);
}

function handle(place) {
  const { title, x, y, sign = 1, ghost, dx = 0, dy = 0 } = place;
  const knob = svg("g", { class: "handle", role: "button", tabindex: 0, "aria-label": title, transform: `translate(${dx} ${dy})`, onclick: () => use(place) });
  knob.append(svg("title", {}, `${tool}: ${title}`), svg("circle", { r: 8.5 }), svg("text", {}, TOOLS[tool].sign ?? "+"));
  knob.classList.toggle("first", first?.title === title);
  return svg("g", { transform: `translate(${x} ${y})` }, ghost && svg("path", { class: "ghost", d: ghost, transform: `scale(${sign} 1)` }), knob);
}

// What to do next, as words and perhaps a button.
function advice(places) {
  const button = ([text, what]) => html("button", { onclick: () => (take(null), act(what)) }, text);
  if (!model.good) return [model.picture ? "The file has a fault, so this is the last good picture. Mend the marked line, or press Undo." : "The file has a fault. Mend the marked line, and the picture will appear."];
  if (tool) {
    const { hint, then, or } = TOOLS[tool];
    return [places.length || tool === "Delete" ? (first ? then : hint) : "There is no place for that yet. Add some track first.", or ? button(or) : ""];
  }
  if (document.body.dataset.hint) return [document.body.dataset.hint];
  const { switches, routes, ends } = model.picture;
  if (!switches && ends.length <= 2) return [`This is your railway: ${ends.length ? "one piece of track" : "nothing yet"}. Pick a tool above to add to it, such as Turnout or Loop.`];
  if (!routes.length || model.problems.some(({ what }) => what.startsWith("no signal stops"))) return ["When the track is laid, it needs signals.", button(["Place signals for me", "signals"])];
  return ["Click anything to name it or change it. Point at a signal to see its routes. Then press Prove or Run."];
}

function show() {
  const usable = model.good && model.picture;
  if (!model.file || (model.good && !usable)) return;
  const places = tool && usable ? TOOLS[tool].places() : [];
  handles.replaceChildren(...places.map(handle));
  for (const button of byId("tools").children) Object.assign(button, { ariaPressed: button.textContent === tool, disabled: !usable });
  setData(byId("board"), { tool: (usable && tool) || undefined });
  setData(byId("hint"), { mood: note?.bad || !model.good ? "bad" : tool ? "tool" : undefined });
  byId("hint").replaceChildren(...(note?.bad ? [note.text] : [note?.text ? html("b", {}, note.text) : "", ...advice(places)]));
}

// A click on a track stands for a click on its handle, if it has only one.
function click({ target }) {
  if (target.closest(".handle") || !target.isConnected) return;
  const { kind = "track", name, track } = target.closest("[data-kind], .rail")?.dataset ?? {};
  const clicked = (name ?? track) ? [kind, name ?? track] : null;
  if (!tool || !clicked) return take(null), choose(clicked);
  if (tool === "Delete") return take(null), act("delete", clicked);
  const near = TOOLS[tool].places().filter(({ at, do: own }) => kind === "track" && !own && at[0].split(/[ /[]/)[0] === clicked[1]);
  if (near.length === 1) use(near[0]);
  else for (const knob of handles.querySelectorAll("circle")) knob.animate({ r: ["13px", "8.5px"] }, 400);
}

for (const [name, { icon }] of Object.entries(TOOLS)) {
  const picture = svg("svg", { viewBox: "0 0 40 24", "aria-hidden": true }, svg("path", { d: icon }));
  byId("tools").append(html("button", { onclick: () => take(tool === name ? null : name) }, picture, name));
}
byId("board").addEventListener("click", click);
byId("board").addEventListener("keydown", (event) => {
  if (event.key !== "Enter" && event.key !== " ") return;
  event.preventDefault();
  event.target.dispatchEvent(new MouseEvent("click", { bubbles: true }));
});
addEventListener("keydown", ({ key }) => key === "Escape" && take(null));
on("note", (said) => ((note = said), show()));
on("text", () => (note = first = null));
on("trial", () => take(null));
on("problems drawn", show);
