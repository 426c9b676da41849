// A click on anything opens its card: its state, what can be done with it, and the station's reasons.
// A click on a controlled signal also makes it the entrance, and lights its exits.

import { demoActions } from "./demo.js";
import { byId, html, own, setText } from "./dom.js";
import { exitsFrom } from "./exits.js";
import { indicate, isCleared } from "./indications.js";
import { ask } from "./link.js";
import { stations } from "./machine.js";
import { control, lineRoute, placeBelow, work } from "./notice.js";
import { namingForm } from "./trains.js";

const TITLES = {
  block: "Take out of service",
  unblock: "Put in service",
  call: "Call the maintainer",
  stop: "All signals to stop",
  resume: "Resume automatic working",
};
const card = byId("card");
let open = null;
let relaysShown = false;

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
  const controlled = kind === "signal" && station.levers.signals.some(({ signals }) => signals.includes(name));
  const exits = controlled && dispatching ? exitsFrom(station, name) : [];
  open = { station, thing, exits, words: html("p", { class: "words" }), why: html("p", { class: "why" }), reasons: html("pre", { tabindex: 0 }) };
  const relays = html("details", { ontoggle: () => (relaysShown = relays.open) }, html("summary", {}, "Relays"), open.reasons);
  relays.open = relaysShown;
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
      dispatching && kind === "track" && namingForm(station, thing, closeCard),
      group("At the office", kind === "station" ? officeActions(station, thing) : []),
      group("On the ground", inDemo.map(([text, step]) => [text, () => work(thing, { do: "demo", station: station.key, text: step })])),
      open.why,
      relays,
    ].filter(Boolean),
  );
  card.hidden = false;
  // Below everything that might be clicked next.
  const clear = [station.diagram.firstChild, ...exits.flatMap(({ targets }) => targets)];
  const bottom = Math.max(...clear.map((element) => element.getBoundingClientRect().bottom));
  // Under a tall diagram that would be out of sight.
  const box = thing.getBoundingClientRect();
  placeBelow(card, box.left - 60, Math.max(box.bottom, Math.min(bottom, innerHeight - card.offsetHeight - 70)) + 10);
  if (byKeyboard) card.focus();
  refreshCard(station);
}

// For a station that is not shown: it may have gone for good, or gone back to a release that has no seals.
function officeActions({ key, state, doubts }, thing) {
  const action = (text, act) => [[text, () => work(thing, { do: act, station: key })]];
  if (state) return [];
  if (doubts["seal-missing"] && !doubts["name-taken"]) return action("Believe it unverified", "unverified");
  return Object.keys(doubts).length ? [] : action("Forget this station", "forget");
}

// Each is [the button's text, the control, and the station to send it to if not this one].
function controlsFor(station, kind, name, controlled) {
  const { panel, state } = station;
  const drawn = new Set(station.things.map((thing) => thing.dataset.name));
  const needless = state?.out_of_service.includes(name) ? "block" : "unblock";
  // Nearly every track and signal can be reset, which means something only for a count or an alarm.
  const hasReset = (target) => kind === "crossing" || target === "all" || own(state?.counts, target) || Object.keys(state?.alarms ?? {}).some((key) => key.startsWith(`${target}.`));
  const listed = panel.controls.flatMap((text) => {
    const [verb, target, ...option] = text.split(" ");
    const mine = kind === "station" ? !drawn.has(target) : target === name && verb !== needless;
    return mine && (verb !== "reset" || hasReset(target)) ? [[[own(TITLES, verb) ?? verb, ...(kind === "station" ? [target] : []), ...option].join(" ").trim(), text]] : [];
  });
  if (controlled) {
    const callOn = isCleared(state, name) ? [] : [["Call-on", `clear ${name} call-on`]];
    return [["Cancel", `cancel ${name}`], ["Fleet", `clear ${name} fleet`], ...callOn, ...listed];
  }
  if (kind === "switch" && station.levers.switches.some((lever) => lever.name === name)) {
    return [["Normal", `throw ${name} normal`], ["Reverse", `throw ${name} reverse`], ...listed];
  }
  const block = kind === "block" && own(panel.blocks, name);
  if (!block || block.one_way) return listed;
  // Traffic is taken at the station that trains will leave.
  const leaving = (heading) => (block.toward && block.toward !== heading && stations.get(block.neighbour?.toLowerCase())) || station;
  return ["west", "east"].map((heading) => [`Traffic ${heading}`, `traffic ${name} ${heading}`, leaving(heading)]);
}

export async function refreshCard(station) {
  const shown = open;
  if (shown?.station !== station) return;
  const { kind, name } = shown.thing.dataset;
  const { state } = station;
  const alarms = [...Object.values(state?.alarms ?? {}), state?.breach].filter(Boolean);
  if (kind === "station") {
    setText(shown.words, station.summary || "Under office control");
    const relays = Object.entries(state?.relays ?? {}).map(([relay, up]) => `${relay} is ${up ? "up" : "down"}`);
    setText(shown.why, [...Object.values(station.doubts), ...alarms].join("\n"));
    return setText(shown.reasons, relays.join("\n"));
  }
  setText(shown.words, indicate(station, kind, name).words);
  const turn = (shown.turn = Symbol());
  const answer = state ? await ask({ do: "explain", station: station.key, text: name }) : { refused: `Nothing is heard from ${station.panel.name}.` };
  if (turn !== shown.turn) return;
  const [why, ...relays] = answer.lines ?? [answer.refused ?? "There is no link to the office."];
  setText(shown.why, [...alarms.filter((text) => text.split(/[^\w-]+/).includes(name)), why, ...relays.filter((line) => /^\S.* waits (for|\()/.test(line))].join("\n"));
  setText(shown.reasons, relays.join("\n"));
}

addEventListener("keydown", ({ key }) => key === "Escape" && closeCard());
addEventListener("click", ({ target }) => target.isConnected && !target.closest("#card, [data-kind], #overview, .toggle") && closeCard());
