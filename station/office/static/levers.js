// The levers under a station. A lever follows the field until it is moved, and a code sends only those that
// were moved. So one left over from an earlier train can never clear a signal again.

import { html, own, setData } from "./dom.js";
import { helpFor } from "./help.js";
import { aspect, isCleared, position, proceeds } from "./indications.js";
import { control, lineRoute, refuse } from "./notice.js";

const MAX_RELAY_LAMPS = 24; // the station's card lists them all

class Lever {
  // Each of `stops` is [value, letter, lamp colour, whether it can be chosen].
  constructor(station, { kind, name, signals, x }, stops) {
    Object.assign(this, { kind, name, signals, moved: false, coding: false });
    this.inputs = new Map();
    this.lamps = new Map();
    const labels = stops.map(([value, letter, colour, usable = true]) => {
      const group = `${station.key} ${kind} ${name}`;
      const input = html("input", { type: "radio", name: group, value, "aria-label": value });
      input.disabled = !usable;
      this.inputs.set(value, input);
      this.lamps.set(value, html("i", { class: `jewel ${colour}` }));
      return html("label", {}, input, this.lamps.get(value), html("span", {}, letter));
    });
    this.element = html(
      "div",
      { class: "lever", role: "radiogroup", "aria-label": `${kind} lever ${name}`, onchange: () => this.#move() },
      html("div", { class: "shield" }, html("b", { class: name.length > 3 ? "long" : "" }, name), html("small", {}, kind)),
      html("i", { class: "handle" }),
      html("div", { class: "stops" }, ...labels),
    );
    this.element.style.left = `${(100 * x) / station.panel.width}%`;
  }

  get value() {
    return [...this.inputs].find(([, input]) => input.checked)?.[0];
  }

  #move() {
    this.moved = true;
    this.#turn();
  }

  #turn() {
    const place = [...this.inputs.keys()].indexOf(this.value);
    setData(this.element, { turn: place < 0 ? 0 : (2 * place) / (this.inputs.size - 1) - 1, moved: this.moved });
  }

  show(value, lit) {
    if (!this.moved && !this.coding && this.inputs.has(value)) this.inputs.get(value).checked = true;
    for (const [stop, lamp] of this.lamps) setData(lamp, { lit: stop === lit });
    this.#turn();
  }
}

export class Levers {
  constructor(station) {
    const { panel } = (this.station = station);
    const headings = new Map(panel.signals.map(({ name, points }) => [name, points]));
    const stopsOf = ({ kind, signals }) => {
      if (kind === "switch") return [["normal", "N", "green"], ["reverse", "R", "amber"]];
      if (kind === "lock") return [["lock", "L", "green"], ["unlock", "U", "amber"]];
      const has = (heading) => signals.some((signal) => headings.get(signal) === heading);
      return [["west", "L", "green", has("west")], ["stop", "", "red"], ["east", "R", "green", has("east")]];
    };
    const rows = panel.levers.map((row) => row.map((entry) => new Lever(station, entry, stopsOf(entry))));
    const ofKind = (kind) => rows.flat().filter((lever) => lever.kind === kind);
    [this.switches, this.signals, this.locks] = ["switch", "signal", "lock"].map(ofKind);
    this.headings = headings;
    const toggle = (text) => html("button", { class: "toggle", title: helpFor(text.toLowerCase()), "aria-pressed": false, onclick: (e) => this.#choose(e.target) }, text);
    this.options = new Map([["fleet", toggle("Fleet")], ["call-on", toggle("Call-on")]]);
    const push = (text, kind, act) => html("button", { class: `push ${kind}`, title: kind && helpFor(kind), onclick: (e) => act(e.currentTarget) }, html("i"), text);
    const sends = (text, words, kind = "") => push(text, kind, (button) => control(button, station, words));
    const selectors = panel.controls.filter((words) => words.startsWith("key "));
    this.relays = new Map();
    this.relayLamps = html("div", { class: "relays" });
    this.element = html(
      "div",
      { class: "levers" },
      ...rows.map((row) => html("div", { class: "row" }, ...row.map((lever) => lever.element))),
      html(
        "div",
        { class: "buttons" },
        sends("Call", "call", "call"),
        ...selectors.map((words) => sends(words, words)),
        this.signals.length > 0 && html("div", { class: "options" }, ...this.options.values()),
        rows.flat().length > 0 && push("Code", "code", (button) => this.#code(button)),
        panel.signals.length > 0 && sends("Stop here", "stop", "stop"),
        station.diagram.querySelector(".automatic") && sends("Resume", "resume", "resume"),
      ),
      this.relayLamps,
    );
  }

  #choose(pressed) {
    for (const button of this.options.values()) {
      button.ariaPressed = button === pressed && button.ariaPressed !== "true";
    }
  }

  // Fleet and call-on apply to the next signal that is cleared here, by lever or by entrance and exit.
  takeOption() {
    const [option = ""] = [...this.options].find(([, button]) => button.ariaPressed === "true") ?? [];
    this.#choose(null);
    return option;
  }

  // A lamp for each hand-written relay, lit while it is up.
  #showRelays(state) {
    for (const name of Object.keys(state?.relays ?? {}).slice(0, MAX_RELAY_LAMPS)) {
      if (this.relays.has(name) || this.relays.size >= MAX_RELAY_LAMPS) continue;
      const lamp = html("span", { class: "pilot", role: "img" }, html("i", { class: "jewel amber" }), name);
      this.relays.set(name, this.relayLamps.appendChild(lamp));
    }
    for (const [name, lamp] of this.relays) {
      const up = own(state?.relays, name);
      setData(lamp.firstChild, { lit: !!up });
      lamp.ariaLabel = `relay ${name} ${up === undefined ? "unknown" : up ? "up" : "down"}`;
    }
  }

  show(state) {
    this.#showRelays(state);
    for (const lever of this.switches) {
      const motor = own(state?.switches, lever.name)?.motor ?? "off";
      lever.show(motor === "off" ? position(state, lever.name) : motor, position(state, lever.name));
    }
    for (const lever of this.locks) {
      const lock = own(state?.switches, lever.name)?.lock;
      lever.show(lock && (lock === "locked" ? "lock" : "unlock"), lock?.replace(/ed$/, ""));
    }
    for (const lever of this.signals) {
      const first = (test) => this.headings.get(lever.signals.find((name) => test(state, name)));
      const atStop = lever.signals.every((name) => aspect(state, name) === "stop");
      lever.show(first(isCleared) ?? "stop", first(proceeds) ?? (atStop ? "stop" : undefined));
    }
  }

  async #code(button) {
    const { station } = this;
    const option = this.takeOption();
    const signals = this.signals.filter((lever) => lever.moved);
    const [switches, locks] = [this.switches, this.locks].map((row) => row.filter((lever) => lever.moved));
    const sent = [...signals, ...switches, ...locks];
    if (!sent.length) return refuse(button, "no lever has been moved");
    const wanted = new Map(sent.map((lever) => [lever, lever.value]));
    const lies = new Map(this.switches.map((lever) => [lever.name, lever.value]));
    for (const lever of sent) Object.assign(lever, { moved: false, coding: true });

    const cancels = signals.flatMap((lever) =>
      lever.signals
        .filter((name) => this.headings.get(name) !== wanted.get(lever))
        .filter((name) => wanted.get(lever) === "stop" || isCleared(station.state, name))
        .map((name) => control(lever.element, station, `cancel ${name}`)),
    );
    await Promise.all(cancels);
    const accepted = await Promise.all([
      ...switches.map((lever) => control(lever.element, station, `throw ${lever.name} ${wanted.get(lever)}`)),
      ...locks.map((lever) => control(lever.element, station, `${wanted.get(lever)} ${lever.name}`)),
    ]);
    const lined = (route) =>
      Object.entries(route.switches).every(([name, lie]) => !lies.has(name) || lies.get(name) === lie);
    const clear = (lever) => {
      const named = lever.signals.filter((name) => this.headings.get(name) === wanted.get(lever));
      const routes = station.panel.routes.filter((route) => named.includes(route.signal) && lined(route));
      if (named.length && !routes.length) refuse(lever.element, `the switches line no route for ${named.join(" or ")}`);
      return routes.map((route) => lineRoute(lever.element, station, route, option));
    };
    if (accepted.every(Boolean)) await Promise.all(signals.flatMap(clear));
    // Long enough for the indication that follows the reply.
    setTimeout(() => {
      for (const lever of sent) lever.coding = false;
      this.show(station.state);
    }, 400);
  }
}
