// All the stations: in one row above their levers, or folded into tiers so that the whole line is in view.

import { byId, setData } from "./dom.js";
import { Station } from "./station.js";

const SCALES = [1.4, 1.2, 1, 0.9, 0.8, 0.7, 0.62];
const SMALLEST_WITH_LEVERS = 0.8;
const [HEAD_PX, LEVERS_PX, OVERVIEW_PX, DESK_PX] = [46, 274, 62, 210];

export const stations = new Map();
const [machine, overview, empty] = ["machine", "overview", "empty"].map(byId);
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

export function arrange() {
  const folded = document.body.dataset.view === "line";
  const width = machine.clientWidth - 24;
  const height = innerHeight - document.querySelector("header").offsetHeight - 12;
  const fits = (scale) => {
    const tiers = fold(folded ? width / scale : Infinity);
    const tall = tiers.reduce((sum, tier) => sum + (tier.bottom - tier.top) * scale + HEAD_PX, 0);
    const across = tiers.every((tier) => tier.width * scale <= width);
    if (folded) return across && tall <= height;
    // The Code button must be in view. The machine is enlarged only if the alarms are too.
    return scale > 1 ? across && tall + LEVERS_PX + DESK_PX <= height : tall + LEVERS_PX * scale + OVERVIEW_PX <= height;
  };
  const scales = SCALES.filter((each) => folded || each >= SMALLEST_WITH_LEVERS);
  const scale = scales.find(fits) ?? scales.at(-1);
  for (const { members, top, bottom } of fold(folded ? width / scale : Infinity)) {
    for (const station of members) station.frame(top, bottom, scale);
  }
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

addEventListener("resize", arrange);
