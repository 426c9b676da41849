// What each thing on the diagram shows. With no state, everything is unknown.

import { own } from "./dom.js";

const AT_STOP = ["stop", "stop-and-proceed", "dark", "unknown"];

// In the words that every signal system shares, so hp0 is "stop".
export const aspect = (state, name) => own(state?.reads, name) ?? own(state?.signals, name) ?? "unknown";
export const proceeds = (state, name) => !AT_STOP.includes(aspect(state, name));
export const position = (state, name) => own(state?.switches, name)?.position ?? "unknown";
export const isCleared = (state, name) => proceeds(state, name) || own(state?.routes, name)?.state === "cleared";

export function secondsLeft(state, name) {
  const seconds = Math.ceil(own(state?.time_running, name) ?? 0);
  return seconds ? `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}` : "";
}

// The signal whose route holds a track, if any still claims it.
const holder = (state, track) => Object.values(state.routes).find((route) => route.tracks.includes(track));

const lying = (state, switches) => Object.entries(switches).every(([name, lie]) => position(state, name) === lie);

// The overlaps that are held, each as [its signal, the way that it lies].
const heldOverlaps = (panel, state) =>
  Object.entries(panel.overlaps).flatMap(([signal, overlaps]) =>
    own(state.overlaps, signal) === "held" ? overlaps.filter(({ switches }) => lying(state, switches)).map((each) => [signal, each]) : [],
  );

const overlapsOn = (panel, state, ways) => heldOverlaps(panel, state).filter(([, overlap]) => overlap.ways.some((way) => ways.includes(way)));

// The signals whose routes a switch is protecting from the side.
const flanked = (panel, state, name) =>
  panel.routes
    .filter(({ signal, flanks, switches }) => own(flanks, name) === position(state, name) && own(state.routes, signal) && lying(state, switches))
    .map(({ signal }) => signal);

export function railState(panel, state, track, ways) {
  const reads = own(state?.tracks, track);
  if (!reads) return "unknown";
  const lined = (way) =>
    Object.entries(panel.ways[way]).every(([name, lie]) => [lie, "unknown"].includes(position(state, name)));
  const locked = own(state.locks, track);
  const inUse = ways.some(lined) && !(locked && isOtherRoad(panel, state, track, ways, lined));
  if (own(state.counts, track)?.known === false) return "not-known";
  if (reads !== "clear") return inUse ? "occupied" : "fouled";
  if (!holder(state, track) && overlapsOn(panel, state, ways).length) return "overlap";
  if (!locked || !inUse) return "clear";
  return holder(state, track)?.state === "cleared" || isAhead(state, track) ? "cleared" : "held";
}

// At a diamond no switch says which road is locked. It is the one whose route is held, or, once the
// signal has let go of it, the one that is still lined and locked onward.
function isOtherRoad(panel, state, track, ways, lined) {
  const holds = Object.entries(state.routes).filter(([, route]) => route.tracks.includes(track)).map(([signal]) => signal);
  const onward = (route) => route.tracks.slice(route.tracks.indexOf(track));
  const taken = panel.routes.filter((route) => {
    if (!route.tracks.includes(track)) return false;
    if (holds.length) return holds.includes(route.signal);
    return onward(route).every((ahead) => own(state.locks, ahead)) && route.ways.slice(-onward(route).length).every(lined);
  });
  return taken.length > 0 && !taken.some((route) => route.ways.some((way) => ways.includes(way)));
}

// Time starts for every signal that a train puts to stop, until the train is seen to pass in sequence.
const isEntered = (state, signal) => own(state.tracks, own(state.routes, signal)?.tracks[0]) === "occupied";

// A route that is entered, or held with no time running, has a train in it and is still that train's road.
function isAhead(state, track) {
  const timing = Object.keys(state.time_running).some(
    (name) => name === "start-up" || (own(state.routes, name)?.tracks.includes(track) && !isEntered(state, name)),
  );
  return !timing;
}

// Each gives the thing's data attributes, a short note to draw beside it, and its state in words.
export const INDICATIONS = {
  track(state, name, panel) {
    const [reads, lock] = [own(state.tracks, name) ?? "unknown", own(state.locks, name)];
    const suspect = own(state.broken_rails, name);
    const held = lock && holder(state, name)?.state !== "cleared" && !isAhead(state, name);
    const counted = own(state.counts, name);
    const [notKnown, count] = [counted?.known === false, counted?.count && `${counted.count} ${counted.count > 1 ? counted.of : counted.of.slice(0, -1)}`];
    const said = notKnown ? "not known, so it counts as occupied" : panel.undetected.includes(name) ? "no detection" : reads;
    return {
      note: notKnown ? "NOT KNOWN" : count || "",
      data: { state: notKnown ? "not-known" : reads, lock: lock && `${lock === "both" ? "east west" : lock}${held ? " held" : ""}` },
      words: [said, count, lock && `locked for a move ${lock === "both" ? "either way" : lock}`, suspect && "broken rail suspected"],
    };
  },

  switch(state, name, panel) {
    const { position = "unknown", motor = "off", locked, lock } = own(state.switches, name) ?? {};
    const detected = position !== "unknown";
    const guarded = locked ? flanked(panel, state, name) : [];
    const overlaps = heldOverlaps(panel, state).filter(([, { switches }]) => locked && own(switches, name));
    return {
      data: { state: detected ? position : "moving", locked },
      note: secondsLeft(state, name) || (lock === "unlocked" ? "UNLOCKED" : guarded.length ? "FLANK" : detected || motor !== "off" ? "" : "?"),
      words: [
        detected ? position : motor === "off" ? "not detected" : `going ${motor}`,
        lock ?? (locked ? "locked" : "free"),
        ...guarded.map((signal) => `guarding the flank of the route from ${signal}`),
        ...overlaps.map(([signal]) => `in the overlap of ${signal}`),
      ],
    };
  },

  signal(state, name) {
    const [shown, route, time] = [aspect(state, name), own(state.routes, name), secondsLeft(state, name)];
    const asked = own(state.lining, name) ? "LINING" : state.waiting.includes(name) ? "WAITING" : "";
    return {
      data: { state: shown },
      note: (!isEntered(state, name) && time) || (route?.fleet ? "FLEET" : shown === "unknown" ? "NOT PROVED" : asked),
      words: [shown === "unknown" ? "not proved at stop" : own(state.signals, name), route?.fleet && "fleeted", asked.toLowerCase(), time && `${time} to run`, own(state.overlaps, name) === "held" && "its overlap is held"],
    };
  },

  block(state, name) {
    const { direction, clear, line } = own(state.blocks, name) ?? {};
    return {
      data: { state: direction ?? "none", line },
      words: [direction ? `traffic ${direction}` : "no traffic direction", !clear && "not clear", !line && "nothing received from the other end"],
    };
  },

  crossing(state, name) {
    const { warning, gates, arms, cut_out, last_warning_s } = own(state.crossings, name) ?? {};
    return {
      data: { state: warning ? "warning" : "idle", gates },
      note: cut_out ? "CUT OUT" : "",
      words: [warning ? "warning" : "idle", arms && `gates ${arms}`, cut_out && "cut out", last_warning_s && `last warning ${last_warning_s} s`],
    };
  },

  sensor(state, name) {
    const reads = own(state.sensors, name) ?? "working";
    return { data: { state: reads }, words: [reads] };
  },

  detector(state, name) {
    const reads = own(state.detectors, name) ?? "unknown";
    return { data: { state: reads }, words: [reads] };
  },
};

export function indicate({ panel, state }, kind, name) {
  const blank = { state: "unknown", lock: undefined, locked: undefined, line: undefined, gates: undefined };
  const { data, note = "", words } = state ? INDICATIONS[kind](state, name, panel) : { words: ["unknown"] };
  const out = state?.out_of_service.includes(name) || undefined;
  return {
    data: { ...blank, ...data, out },
    note: out ? "OUT" : note,
    words: [...words, out && "out of service"].filter(Boolean).join(", "),
  };
}
