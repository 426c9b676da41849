// All the stations: in one row above their levers, or folded into tiers so that the whole line is in view.

import { byId, setData } from "./dom.js";
import { Station } from "./station.js";

const SCALES = [1.4, 1.2, 1, 0.9, ...Array.from({ length: 31 }, (_, n) => (80 - n) / 100)];
const [SMALLEST_WITH_LEVERS, LEAST_WITH_LEVERS] = [0.8, 0.3]; // unasked, and when zoomed out
const FINGER_SCALE = 2.2; // the smallest thing on a diagram is 20 units across, and a finger needs 44 px
const [ZOOM_STEP, LEAST_SCALE, MOST_SCALE] = [1.25, 0.1, 3];
export const phone = matchMedia("(pointer: coarse) and ((max-width: 600px) or (max-height: 600px))");
const [HEAD_PX, LEVERS_PX, OVERVIEW_PX, DESK_PX] = [46, 274, 62, 210];
const [FOLDED_HEAD_PX, LOW_DESK_PX] = [31, 156];

export const stations = new Map();
const [machine, overview, empty] = ["machine", "overview", "empty"].map(byId);
const zooms = new Map(); // by view
let scaleNow = 1;
const tabs = new WeakMap();
const inView = new IntersectionObserver(
  (entries) => entries.forEach((entry) => (tabs.get(entry.target).ariaCurrent = entry.isIntersecting)),
  { root: machine, rootMargin: "0px -60px" },
);

export function setStations(order, panels, onChoose) {
  const known = new Map(stations);
  for (const [key, panel] of panels) {
    // After a reconnection the panel is usually the same, and then its levers stay as they were left.
    if (JSON.stringify(known.get(key)?.panel) !== JSON.stringify(panel)) known.set(key, new Station(key, panel, onChoose));
  }
  const next = order.map((key) => known.get(key));
  const before = [...stations.values()];
  if (next.length === before.length && next.every((station, n) => station === before[n])) return;
  stations.clear();
  inView.disconnect();
  for (const station of next) {
    stations.set(station.key, station);
    tabs.set(station.element, station.tab);
    inView.observe(station.element);
  }
  const { scrollLeft } = machine;
  machine.replaceChildren(...(next.length ? next.map((station) => station.element) : [empty]));
  overview.replaceChildren(...next.map((station) => station.tab));
  arrange();
  machine.scrollLeft = scrollLeft;
}

function fold(width) {
  const tiers = [];
  for (const station of stations.values()) {
    const { panel } = station;
    if (!tiers.length || tiers.at(-1).width + panel.width > width) tiers.push({ members: [], width: 0, top: Infinity, bottom: -Infinity });
    const tier = tiers.at(-1);
    tier.members.push(station);
    tier.width += panel.width;
    tier.top = Math.min(tier.top, panel.top);
    tier.bottom = Math.max(tier.bottom, panel.bottom);
  }
  return tiers;
}

// The largest at which all of it is in view.
function fittingScale(folded, width) {
  if (phone.matches && !folded) return FINGER_SCALE;
  const height = innerHeight - document.querySelector("header").offsetHeight - 12;
  const fits = (scale) => {
    const tiers = fold(folded ? width / scale : Infinity);
    const tall = tiers.reduce((sum, tier) => sum + (tier.bottom - tier.top) * scale + (folded ? FOLDED_HEAD_PX : HEAD_PX), 0);
    const across = tiers.every((tier) => tier.width * scale <= width);
    if (folded) return across && tall + LOW_DESK_PX <= height;
    // The Code button must be in view. The machine is enlarged only if the alarms are too.
    return scale > 1 ? across && tall + LEVERS_PX + DESK_PX <= height : tall + LEVERS_PX * scale + OVERVIEW_PX <= height;
  };
  const scales = SCALES.filter((each) => folded || each >= SMALLEST_WITH_LEVERS);
  const widest = Math.max(1, ...[...stations.values()].map(({ panel }) => panel.width));
  return scales.find(fits) ?? Math.min(scales.at(-1), folded ? width / widest : Infinity);
}

export function arrange() {
  const { view } = document.body.dataset;
  const [folded, width] = [view === "line", machine.clientWidth - 24];
  const scale = (scaleNow = fittingScale(folded, width) * ZOOM_STEP ** (zooms.get(view) ?? 0));
  for (const { members, top, bottom } of fold(folded ? width / scale : Infinity)) {
    for (const station of members) station.frame(top, bottom, scale);
  }
  byId("zoom-in").disabled = view === "graph" || scale * ZOOM_STEP > MOST_SCALE;
  byId("zoom-out").disabled = view === "graph" || scale / ZOOM_STEP < (folded ? LEAST_SCALE : LEAST_WITH_LEVERS);
  setData(overview, { wide: machine.scrollWidth > machine.clientWidth });
}

// Each view comes back to where it was left.
const scrolled = new Map();

export function showView(view) {
  scrolled.set(document.body.dataset.view, machine.scrollLeft);
  document.body.dataset.view = view;
  arrange();
  machine.scrollLeft = scrolled.get(view) ?? 0;
}

// What was in the middle of the window stays there.
function zoom(steps) {
  const { view } = document.body.dataset;
  const [before, half] = [scaleNow, machine.clientWidth / 2];
  const middle = machine.scrollLeft + half;
  zooms.set(view, (zooms.get(view) ?? 0) + steps);
  arrange();
  machine.scrollLeft = (middle * scaleNow) / before - half;
}

byId("zoom-in").onclick = () => zoom(1);
byId("zoom-out").onclick = () => zoom(-1);
addEventListener("resize", arrange);
