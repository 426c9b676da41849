// One station's part of the machine: its lamps, its diagram and its levers, and its place in the overview.

import { html, setData, setText, svg } from "./dom.js";
import { railState, secondsLeft } from "./indications.js";
import { Levers } from "./levers.js";
import { paintGap, paintThing, parseDiagram, waysOf } from "./paint.js";

const MOVES = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };
const DOUBTS = { "name-taken": "Name taken by two stations", "broken-seal": "Bad signature", "seal-missing": "Signature missing", unsealed: "Not verified" };

export class Station {
  constructor(key, panel, onChoose) {
    Object.assign(this, { key, panel, state: null });
    this.diagram = svg("svg", { class: "diagram", role: "group", "aria-label": "Track diagram" }, parseDiagram(panel));
    this.levers = new Levers(this);
    const lamp = (text, colour) => html("span", { class: "pilot" }, html("i", { class: `jewel ${colour}` }), text);
    this.lamps = { link: lamp("Link", "green"), power: lamp("Power off", "red") };
    this.banner = html("p", { class: "banner", role: "status" });
    this.plate = html("button", { class: "plate", "data-kind": "station", "data-name": panel.name }, panel.title);
    this.element = html(
      "section",
      { class: "station", "data-station": key, "aria-label": panel.title },
      html("div", { class: "head" }, this.lamps.link, html("h2", {}, this.plate), this.lamps.power, this.banner),
      this.diagram,
      this.levers.element,
    );

    const rails = [...this.diagram.querySelectorAll(".rail")];
    const copies = rails.map((rail) => rail.cloneNode());
    this.miniature = svg("svg", { class: "diagram", preserveAspectRatio: "none", "aria-hidden": true }, ...copies);
    this.tab = html("button", { onclick: (event) => this.#goTo(event) }, html("span", {}, panel.title), this.miniature);
    this.tab.style.flexGrow = panel.width;
    this.rails = rails.map((rail, n) => [[rail, copies[n]], rail.dataset.track, waysOf(rail)]);
    this.gaps = [...this.diagram.querySelectorAll(".gap")];

    // One tab stop for the whole diagram. The arrow keys move within it, from west to east.
    const x = (thing) => thing.transform.baseVal[0].matrix.e;
    this.things = [...this.diagram.querySelectorAll("[data-kind]")].sort((a, b) => x(a) - x(b));
    for (const thing of this.things) Object.assign(thing, { role: "button", tabIndex: thing === this.things[0] ? 0 : -1 });
    this.element.addEventListener("click", (event) => {
      const thing = event.target.closest("[data-kind]");
      if (thing) onChoose(this, thing, event.detail === 0);
    });
    this.diagram.addEventListener("keydown", (event) => {
      const next = this.things[this.things.indexOf(event.target) + MOVES[event.key]];
      if (event.key === "Enter" || event.key === " ") onChoose(this, event.target, true);
      else if (!(event.key in MOVES)) return;
      event.preventDefault();
      if (!next) return;
      [event.target.tabIndex, next.tabIndex] = [-1, 0];
      next.focus();
    });
    this.show(null);
  }

  thing(kind, name) {
    return this.things.find(({ dataset }) => dataset.kind === kind && dataset.name === name);
  }

  reveal(behavior) {
    this.element.scrollIntoView({ behavior, inline: "center", block: "nearest" });
  }

  // In a station that is wider than the window, it matters where its miniature was clicked.
  #goTo({ clientX, detail }) {
    const [tab, own, machine] = [this.tab.getBoundingClientRect(), this.element.getBoundingClientRect(), this.element.parentNode];
    if (!detail || own.width <= machine.clientWidth) return this.reveal("smooth");
    machine.scrollBy({ left: own.left + (own.width * (clientX - tab.left)) / tab.width - innerWidth / 2, behavior: "smooth" });
  }

  // Stations in one tier share a top and a bottom, so that their lines meet.
  frame(top, bottom, scale) {
    const { width } = this.panel;
    for (const drawing of [this.diagram, this.miniature]) drawing.setAttribute("viewBox", `0 ${top} ${width} ${bottom - top}`);
    this.diagram.setAttribute("height", (bottom - top) * scale);
    this.element.style.width = `${width * scale}px`;
    this.levers.element.style.zoom = Math.min(1, scale);
  }

  get summary() {
    const { state } = this;
    const doubts = Object.keys(this.doubts).map((doubt) => DOUBTS[doubt]);
    if (!state) return doubts.join(" · ") || "No indications";
    const starting = secondsLeft(state, "start-up");
    const notes = [
      ...doubts,
      state.breach && "Shut down",
      state.mode === "local" && "Local control",
      state.alarms.stopped || state.alarms["requests.stopped"] ? "All stop: press Resume" : Object.keys(state.alarms).length > 0 && "Alarm",
      Object.values(state.counts).some(({ known }) => !known) && "Tracks not known: look, then reset",
      starting && `Start-up locking ${starting}`,
    ];
    return notes.filter(Boolean).join(" · ");
  }

  show(state, doubts = {}) {
    Object.assign(this, { state, doubts });
    for (const element of [this.element, this.tab]) setData(element, { live: !!state, marked: !!this.summary });
    setText(this.banner, this.summary);
    for (const [name, lit] of [["link", !!state], ["power", state?.power === false]]) {
      setData(this.lamps[name].firstChild, { lit });
      Object.assign(this.lamps[name], { role: "img", ariaLabel: `${name === "power" ? "power off" : name} lamp ${lit ? "lit" : "dark"}` });
    }
    for (const [paths, track, ways] of this.rails) {
      const shown = railState(this.panel, state, track, ways);
      for (const path of paths) setData(path, { state: shown });
    }
    for (const gap of this.gaps) paintGap(gap, state);
    for (const thing of this.things) paintThing(thing, this);
    this.levers.show(state);
  }
}
