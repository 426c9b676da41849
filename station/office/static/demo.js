// Only in `station demo`: the clock, the trains, and things that can be made to go wrong.

import { byId, html, own, setText } from "./dom.js";
import { stations } from "./machine.js";
import { work } from "./notice.js";

const MOST_BUTTONS = 4; // in the bar. Every one is on its signal's card as well
let demo = null;
let drawn = "";
const step = (button, text) => work(button, { do: "demo", text });

export function showDemo(view) {
  if (!demo && view) {
    byId("graph-span").value = "5";
    const add = (heading) => html("button", { onclick: ({ target }) => step(target, `train ${heading}`) }, `Send one ${heading}`);
    byId("demo-steps").replaceChildren(...view.headings.map(add));
    const buttons = Object.entries(view.buttons).flatMap(([station, names]) => names.map((name) => ({ station, name })));
    const press = ({ station, name }) =>
      html("button", { onclick: ({ target }) => work(target, { do: "demo", station, text: `press ${name}` }) }, `Press ${name}`);
    byId("demo-buttons").replaceChildren(...(buttons.length <= MOST_BUTTONS ? buttons.map(press) : []));
    byId("demo-speed").replaceChildren(...view.speeds.map((speed) => html("option", { value: speed }, `${speed}×`)));
    drawn = "";
  }
  demo = view;
  byId("demo").hidden = byId("demo-bar").hidden = !demo;
  const latest = JSON.stringify([demo, stations.size]);
  if (latest === drawn) return;
  if (demo && stations.has(demo.focus) && !byId("demo").dataset.shown) {
    byId("demo").dataset.shown = true;
    stations.get(demo.focus).reveal("instant");
  }
  drawn = latest;
  if (!demo) return;
  setText(byId("demo-pause"), demo.paused ? "Run" : "Pause");
  byId("demo-pause").classList.toggle("paused", demo.paused);
  if (document.activeElement !== byId("demo-speed")) byId("demo-speed").value = demo.speed;
  setText(byId("demo-dispatch"), demo.automatic ? "Take over as dispatcher" : "Hand back");
  setText(
    byId("demo-hint"),
    demo.automatic
      ? "Click a switch to jam it, a track to fail it, or a station's name to cut its line."
      : "You are the dispatcher. Click a signal, then a ringed exit. Or set levers and press Code.",
  );
  byId("demo-trains").replaceChildren(
    ...demo.trains.map(({ name, heading, station, track, moving }) =>
      html("li", {}, html("b", {}, `Train ${name}`), html("span", {}, `${heading}ward, ${moving ? "running" : "standing"}, ${station} ${track}`)),
    ),
  );
}

// Each is [the button's text, the step].
export function demoActions({ key, state, panel }, kind, name, controls, controlled) {
  if (!demo) return [];
  const troubles = own(demo.troubles, key) ?? [];
  const either = (trouble, start, end) => (troubles.includes(trouble) ? [end, `end ${trouble}`] : [start, trouble]);
  const local = state ? state.mode === "local" : troubles.includes("local");
  if (kind === "station") {
    return [
      either("cut", "Cut the line", "Mend the line"),
      local ? ["Give back control", "end local"] : ["Take local control", "local"],
      either("power-off", "Cut the a.c. power", "Restore the power"),
      either("dead", "Stop the controller", "Start the controller"),
      ...(own(demo.inputs, key) ?? []).map((input) => either(`input ${input}`, `Turn ${input} on`, `Turn ${input} off`)),
    ];
  }
  const byLever = local ? controls.filter(([, , elsewhere]) => (elsewhere?.key ?? key) === key) : [];
  if (local && controlled) byLever.unshift(["Clear", `clear ${name}`]);
  const actions = byLever.map(([text, words]) => [`${text} (local)`, `lever ${words}`]);
  if (kind === "signal" && own(demo.buttons, key)?.includes(name)) actions.push(["Press its button", `press ${name}`]);
  if (kind === "switch") actions.push(either(`jam ${name}`, "Jam it", "Free it"));
  if (kind === "track" && !panel.undetected.includes(name)) actions.push(either(`fail ${name}`, "Fail it", "Mend it"));
  return actions;
}

byId("demo-dispatch").onclick = ({ target }) => step(target, demo.automatic ? "take-over" : "hand-back");
byId("demo-pause").onclick = ({ target }) => step(target, demo.paused ? "run" : "pause");
byId("demo-speed").onchange = ({ target }) => step(target, `speed ${target.value}`);
