// A click on anything opens its card: its state, what can be done with it, and the station's reasons.
// A click on a controlled signal also makes it the entrance, and lights its exits.

import { demoActions } from "./demo.js";
import { byId, html, own, setText } from "./dom.js";
import { exitsFrom } from "./exits.js";
import { indicate, isCleared } from "./indications.js";
import { ask } from "./link.js";
import { stations } from "./machine.js";
import { control, lineRoute, placeBelow, work } from "./notice.js";

const card = byId("card");
let open = null;

export function closeCard() {
  for (const marked of document.querySelectorAll(".chosen, .exit")) marked.classList.remove("chosen", "exit");
  if (card.contains(document.activeElement)) open.thing.focus({ preventScroll: true });
  card.hidden = true;
  open = null;
}

export function choose(station, thing, byKeyboard) {
  const before = open;
  const exit = before?.exits.find(({ targets }) => targets.includes(thing));
  closeCard();
  if (exit) return lineRoute(thing, before.station, exit.route, before.station.levers.takeOption());
  if (before?.thing === thing) return;

  const { kind, name } = thing.dataset;
  const dispatching = document.body.dataset.role === "dispatcher";
  const controlled = kind === "signal" && station.panel.levers.some(({ signals }) => signals.includes(name));
  const exits = controlled && dispatching ? exitsFrom(station, name) : [];
  open = { station, thing, exits, words: html("p", { class: "words" }), reasons: html("pre", { tabindex: 0 }) };
  thing.classList.add("chosen");
  for (const target of exits.flatMap(({ targets }) => targets)) target.classList.add("exit");

  const button = ([text, act]) => html("button", { onclick: () => (closeCard(), act()) }, text);
  const group = (title, actions) =>
    dispatching && actions.length > 0 && html("div", { class: "actions" }, title && html("span", {}, title), ...actions.map(button));
  const controls = controlsFor(station, kind, name, controlled);
  const routes = exits.map((exit) => [exit.name, () => lineRoute(thing, station, exit.route, station.levers.takeOption())]);
  const inDemo = demoActions(station, kind, name, controls, controlled);
  card.replaceChildren(
    ...[
      html("button", { class: "close", "aria-label": "Close", onclick: closeCard }, "×"),
      html("h3", { id: "card-title" }, kind === "station" ? station.panel.title : `${kind} ${name}`),
      open.words,
      group("Route to", routes),
      group("", controls.map(([text, words, at = station]) => [text, () => control(thing, at, words)])),
      group("On the ground", inDemo.map(([text, step]) => [text, () => work(thing, { do: "demo", station: station.key, text: step })])),
      open.reasons,
    ].filter(Boolean),
  );
  card.hidden = false;
  // Under the diagram, so that it hides no exit.
  const box = thing.getBoundingClientRect();
  placeBelow(card, box.left - 60, kind === "station" ? box.bottom + 8 : station.diagram.getBoundingClientRect().bottom);
  if (byKeyboard) card.focus();
  refreshCard(station);
}

// Each is [the button's text, the control, and the station to send it to if not this one].
function controlsFor(station, kind, name, controlled) {
  const { panel, state } = station;
  const service = state?.out_of_service.includes(name) ? ["Put in service", `unblock ${name}`] : ["Take out of service", `block ${name}`];
  if (kind === "station") return [["Call the maintainer", "call"], ["All signals to stop", "stop"], ["Resume automatic signals", "resume"]];
  if (kind === "track") return [service];
  if (controlled) {
    const more = [["Fleet", `clear ${name} fleet`], ...(isCleared(state, name) ? [] : [["Call-on", `clear ${name} call-on`]])];
    return [["Cancel", `cancel ${name}`], ...more, service];
  }
  if (kind === "switch") {
    const worked = panel.switches.find((entry) => entry.name === name).kind;
    if (worked === "power") return [["Normal", `throw ${name} normal`], ["Reverse", `throw ${name} reverse`], service];
    return worked === "lock" ? [["Unlock", `unlock ${name}`], ["Lock", `lock ${name}`], service] : [service];
  }
  const block = kind === "block" && own(panel.blocks, name);
  if (!block || block.one_way) return [];
  // Traffic is taken at the station that trains will leave.
  const leaving = (heading) => (block.toward && block.toward !== heading && stations.get(block.neighbour?.toLowerCase())) || station;
  return ["west", "east"].map((heading) => [`Traffic ${heading}`, `traffic ${name} ${heading}`, leaving(heading)]);
}

export async function refreshCard(station) {
  const shown = open;
  if (shown?.station !== station) return;
  const { kind, name } = shown.thing.dataset;
  const { state } = station;
  if (kind === "station") {
    setText(shown.words, station.summary || "Under office control");
    return setText(shown.reasons, Object.values(state?.alarms ?? {}).join("\n"));
  }
  setText(shown.words, indicate(state, kind, name).words);
  const turn = (shown.turn = Symbol());
  const answer = state ? await ask({ do: "explain", station: station.key, text: name }) : { refused: `Nothing is heard from ${station.panel.name}.` };
  if (turn === shown.turn) setText(shown.reasons, answer.refused ?? answer.lines.join("\n"));
}

addEventListener("keydown", ({ key }) => key === "Escape" && closeCard());
addEventListener("click", ({ target }) => target.isConnected && !target.closest("#card, [data-kind], #overview, .toggle") && closeCard());
