// Where a route from a signal can end, and which route to take there.

import { own } from "./dom.js";
import { position } from "./indications.js";
import { stations } from "./machine.js";

// The first signal that a route meets in the next station, as [station, name].
function overTheBorder(station, route) {
  const leaves = ([name, block]) => block.toward && block.toward === own(route.traffic, name) && block.tracks.includes(route.tracks.at(-1));
  const [name, block] = Object.entries(station.panel.blocks).find(leaves) ?? [];
  const far = stations.get(block?.neighbour?.toLowerCase());
  if (!far) return [];
  const [, part] = Object.entries(far.panel.blocks).find(([key]) => key.toLowerCase() === name.toLowerCase()) ?? [];
  const heading = block.toward;
  const runsWith = (signal) => (signal.heading === heading) !== !!part.turned?.includes(signal.rear);
  const facing = (track) => far.panel.signals.find((signal) => signal.rear === track && runsWith(signal));
  const tracks = heading === "east" ? part?.tracks : part?.tracks.toReversed();
  return [far, tracks?.map(facing).find(Boolean)?.name];
}

// To a dispatcher, a route runs on past the automatic signals to the next one that has a lever.
function signalsAhead(station, route) {
  const found = [];
  while (route) {
    const [at, name] = route.exit ? [station, route.exit] : overTheBorder(station, route);
    const thing = at?.thing("signal", name);
    if (!thing || found.includes(thing)) break;
    found.push(thing);
    station = at;
    route = thing.classList.contains("automatic") && at.panel.routes.find(({ signal }) => signal === name);
  }
  return found;
}

// Of several routes to one exit: a free one first, then the straightest.
function cost({ state }, route) {
  const lies = Object.entries(route.switches);
  const blocked = [...lies, ...Object.entries(route.flanks)].some(([name, lie]) => position(state, name) !== lie && own(state?.switches, name)?.locked);
  const taken = route.tracks.some((track) => own(state?.tracks, track) !== "clear");
  return 1000 * (blocked + taken) + lies.filter(([, lie]) => lie === "reverse").length;
}

// Gives [{ name, route, targets }], where a click on any of the targets chooses that exit.
export function exitsFrom(station, signal) {
  const exits = new Map();
  const routes = station.panel.routes.filter((route) => route.signal === signal);
  for (const route of routes.sort((a, b) => cost(station, a) - cost(station, b))) {
    const name = route.exit ?? route.tracks.at(-1);
    const targets = [...signalsAhead(station, route), station.thing("track", route.tracks.at(-1))].filter(Boolean);
    if (!exits.has(name)) exits.set(name, { name, route, targets });
  }
  return [...exits.values()];
}
