// The key to the panel. Its samples have the diagram's own classes, so they cannot come to look different.

import { byId, html, svg } from "./dom.js";

const sample = (...parts) => svg("svg", { class: "diagram", viewBox: "-36 -13 72 26", "aria-hidden": true }, ...parts);
const rail = (state) => svg("path", { class: "rail", "data-state": state, d: "M-30 0H30" });
const signal = (state) =>
  svg(
    "g",
    { class: "signal", "data-state": state },
    svg("path", { class: "mast", d: "M-20 -6v12m0 -6h12" }),
    svg("circle", { class: "head", r: 8.5 }),
    svg("path", { class: "bar", d: "M-5 0H5" }),
  );
const footed = (state) =>
  svg("g", { class: "signal", "data-state": state }, svg("path", { class: "mast", d: "M-6 -6v12m0 -6h12" }), svg("g", { class: "face" }));
const number = (locked) =>
  svg("g", { class: "switch", "data-locked": locked }, svg("rect", { class: "box", x: -11, y: -8, width: 22, height: 16, rx: 2 }), svg("text", { class: "name" }, "5"));
const train = (state, name) => svg("g", { class: `train ${state}` }, svg("path", { d: "M-20 -9H16l10 9l-10 9H-20z" }), svg("text", {}, name));
const path = (style, d, more = {}) => svg("path", { class: style, d, ...more });
const traffic = svg("g", { class: "block", "data-state": "east" }, svg("rect", { class: "box", x: -12, y: -8, width: 24, height: 16, rx: 2 }), path("arrow east", "M-8 -2h7v-4l9 6l-9 6v-4h-7z"));

const KEY = {
  Track: [
    [[rail("clear")], "Idle."],
    [[rail("cleared")], "Locked for a train."],
    [[rail("occupied")], "Occupied. Its name is lit too."],
    [[rail("held")], "Still locked while time runs."],
    [[rail("overlap")], "Kept clear beyond a signal."],
    [[rail("not-known")], "Its count is lost. Look, then reset it."],
    [[rail("unknown")], "The station is silent."],
    [[path("rail", "M-30 0H14", { "data-state": "clear" }), path("buffer", "M21 -8h-5v16h5")], "A buffer stop."],
  ],
  Signals: [
    [[signal("stop")], "Stop."],
    [[signal("approach")], "Go, but be ready to slow or stop."],
    [[signal("clear")], "Go."],
    [[signal("restricting")], "Go slowly, and look out."],
    [[footed("stop")], "Stop, beside a signal that is drawn with its own lamps or arm."],
    [[footed("clear")], "Go, as those lamps say."],
    [[traffic], "The way that trains may use this line."],
  ],
  "Switches and trains": [
    [[path("rail", "M-30 6H30M0 -1l14 -9", { "data-state": "clear" })], "The leg with the gap is not set."],
    [[number(false)], "A switch that is free to move."],
    [[number(true)], "A switch that is locked."],
    [[train("present", "26")], "A train. Click its track to name it."],
    [[train("absent", "26")], "A train that has yet to come."],
    [[train("absent", "26?")], "The office has lost sight of it."],
  ],
};

byId("key").replaceChildren(
  ...Object.entries(KEY).map(([title, rows]) =>
    html("section", {}, html("h3", {}, title), html("ul", {}, ...rows.map(([parts, words]) => html("li", {}, sample(...parts), words)))),
  ),
);
byId("show-help").onclick = () => byId("help").showModal();

// What a button does, in the words of the help.
export const helpFor = (id) => byId(`help-${id}`)?.textContent ?? "";
