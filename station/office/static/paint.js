// Puts a station's state on its diagram. The control machine and the editor both use this.

import { own, setData, setText, svg } from "./dom.js";
import { indicate, position } from "./indications.js";

export const parseDiagram = (panel) =>
  new DOMParser().parseFromString(`<svg xmlns="http://www.w3.org/2000/svg">${panel.svg}</svg>`, "image/svg+xml").documentElement.firstChild;

export const waysOf = (rail) => rail.dataset.ways.split(" ").map(Number);

export function paintGap(gap, state) {
  setData(gap, { state: state ? position(state, gap.dataset.switch).replace("unknown", "moving") : undefined });
}

export function paintThing(thing, station) {
  const { kind, name } = thing.dataset;
  const { data, note, words } = indicate(station, kind, name);
  setData(thing, data);
  setText(thing.firstChild, `${kind} ${name}: ${words}`);
  const lit = own(station.state?.lamps, name);
  for (const lamp of thing.querySelectorAll("[data-lamp]")) setData(lamp, { lit: own(lit, lamp.dataset.lamp) });
  const beside = thing.querySelector(".note");
  if (beside) setText(beside, note);
}

// It goes over a track's lamp. With no heading it has no nose.
export function trainTag(panel, track, heading, text, state = "present") {
  const sign = (heading === "east") !== panel.turned.includes(track) ? 1 : -1;
  const [half, nose] = [Math.max(6 + 3 * track.length, 4 * text.length + 4), heading ? 10 : 0];
  const shape = `M${-sign * (half + 2)} -9H${sign * half}l${sign * nose} 9l${-sign * nose} 9H${-sign * (half + 2)}z`;
  return svg("g", { class: `train ${state}` }, svg("path", { d: shape }), svg("text", {}, text));
}
