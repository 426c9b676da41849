// Only in `station demo`: the trains by name, and things that can be made to go wrong.

import { byId, html, own, setText, svg } from "./dom.js";
import { stations } from "./machine.js";
import { work } from "./notice.js";

let demo = null;
let drawn = "";
let tags = [];
const step = (button, text) => work(button, { do: "demo", text });

export function showDemo(view) {
  if (!demo && view) {
    byId("graph-span").value = "5";
    const add = (heading) => html("button", { onclick: ({ target }) => step(target, `train ${heading}`) }, `Send one ${heading}`);
    byId("demo-steps").replaceChildren(...view.headings.map(add));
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
  for (const tag of tags) tag.remove();
  tags = (demo?.trains ?? []).map(tag).filter(Boolean);
  if (!demo) return;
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

function tag({ name, heading, station, track }) {
  const at = stations.get(station.toLowerCase());
  const lamp = at?.thing("track", track);
  const [sign, half] = [(heading === "east") !== at?.panel.turned.includes(track) ? 1 : -1, Math.max(6 + 3 * track.length, 4 * name.length + 4)];
  const shape = `M${-sign * (half + 2)} -9H${sign * half}l${sign * 10} 9l${-sign * 10} 9H${-sign * (half + 2)}z`;
  return lamp?.appendChild(svg("g", { class: "train" }, svg("path", { d: shape }), svg("text", {}, name)));
}

// Each is [the button's text, the step].
export function demoActions({ key, state }, kind, name, controls, controlled) {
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
    ];
  }
  const byLever = local ? controls.filter(([, , elsewhere]) => (elsewhere?.key ?? key) === key) : [];
  if (local && controlled) byLever.unshift(["Clear", `clear ${name}`]);
  const actions = byLever.map(([text, words]) => [`${text} (local)`, `lever ${words}`]);
  if (kind === "switch") actions.push(either(`jam ${name}`, "Jam it", "Free it"));
  if (kind === "track") actions.push(either(`fail ${name}`, "Fail it", "Mend it"));
  return actions;
}

byId("demo-dispatch").onclick = ({ target }) => step(target, demo.automatic ? "take-over" : "hand-back");
