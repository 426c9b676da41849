// Run: trains on the plan. The page asks for each slice of railway time, so pausing is just not asking.

import { byId, html, setText } from "../office/dom.js";
import { indicate } from "../office/indications.js";
import { routesFrom, showFrame } from "./diagram.js";
import { model, on, say } from "./model.js";
import { connect } from "./server.js";
import { clock, scenarioForm } from "./trials.js";

const TICK_MS = 100;
const SPEEDS = [1, 2, 5, 10, 20, 50, 100];
const WATCHABLE_MS = 3000; // for a train to run the length of a track
let showOrders = () => {};

// What can be done with a thing. Each is [the button's text, the order].
function ordersFor([kind, name], frame, controls) {
  const listed = controls.filter((text) => text.split(" ")[1] === name);
  return [...usualOrders(kind, name, frame), ...listed.map((text) => [text[0].toUpperCase() + text.slice(1), { do: text }])];
}

function usualOrders(kind, name, { trains }) {
  const step = (text, words) => [text, { do: words }];
  if (kind === "signal" && routesFrom(name).some(({ release }) => release)) {
    const routes = [...new Set(routesFrom(name).map(({ to }) => to))].map((to) => step(`Route to ${to}`, `route ${name} ${to}`));
    const button = model.picture.buttons.includes(name) ? [step("Press its button", `press ${name}`)] : [];
    return [...button, ...routes, step("Clear", `clear ${name}`), step("Put back", `cancel ${name}`)];
  }
  if (kind === "switch") {
    const verb = model.picture.panel.levers[0].some((lever) => lever.name === name) ? "throw" : "hand";
    return [step("Normal", `${verb} ${name} normal`), step("Reverse", `${verb} ${name} reverse`), step("Jam it", `jam ${name}`), step("Mend it", `mend ${name}`)];
  }
  if (kind !== "track") return [];
  const train = trains.find(({ track }) => track === name)?.name;
  if (train) return ["stop", "go", "reverse", "remove"].map((order) => step(`Train ${train}: ${order}`, `train ${train} ${order}`));
  const turned = model.picture.panel.turned.includes(name);
  const put = ["west", "east"].map((heading) => [`Put a train on, going ${(heading === "east") !== turned ? "right" : "left"}`, { do: "train", at: [name, heading] }]);
  return [...put, step("Fail it", `occupy ${name}`), step("Mend it", `vacate ${name}`)];
}

// Gives the function that ends it.
export function startRun(close, restart, automatic = true) {
  const [time, trouble, orders] = [html("time"), html("p", { class: "verdict", "data-status": "broken", role: "alert" }), html("div", { class: "row orders" })];
  const pause = html("button", { onclick: () => setPaused(!paused) }, "Pause");
  const speed = html("select", { "aria-label": "Speed" }, ...SPEEDS.map((times) => html("option", { value: times }, `${times}× real time`)));
  const [waiting, reads, alarms] = [[], html("b"), html("p", { class: "alarms" })];
  let [paused, frame, offered, controls] = [false, null, "", []];

  const request = (message) => new Promise((resolve) => (waiting.push(resolve), link.send(message)));
  const setPaused = (now) => setText(pause, (paused = now) ? "Go on" : "Pause");
  const link = connect("run", JSON.stringify({ text: model.text, kind: automatic ? "automatic" : "manual" }), (news) => {
    waiting.shift()?.(news);
    controls = news.controls ?? controls;
    if (news.refused) say(news.refused, true);
    if (news.frame && !frame) speed.value = SPEEDS.findLast((times) => times * WATCHABLE_MS <= news.pace_ms) ?? 1;
    if (news.frame) show(news.frame);
  });
  const timer = setInterval(async () => {
    if (frame && !paused && !waiting.length && (await request({ wait_ms: TICK_MS * speed.value })).refused) setPaused(true);
  }, TICK_MS);

  function show(latest) {
    showFrame((frame = latest));
    setText(time, clock(frame.state.t));
    if (frame.trouble.length && !trouble.textContent) setPaused(true);
    setText(trouble, frame.trouble.join(" "));
    setText(alarms, Object.values(frame.state.alarms).map((alarm) => `Alarm: ${alarm}`).join("\n"));
    showOrders();
  }

  async function give(action) {
    const { reason, refused } = await request({ action });
    if (!refused) say(reason && `Refused: ${reason}`, !!reason);
  }

  showOrders = () => {
    const all = model.chosen && frame ? ordersFor(model.chosen, frame, controls) : [];
    setText(reads, all.length ? `${model.chosen.join(" ")}: ${indicate({ ...model.picture, state: frame.state }, ...model.chosen).words}` : "");
    if (offered === (offered = JSON.stringify(all))) return;
    orders.replaceChildren(all.length ? reads : "", ...all.map(([text, action]) => html("button", { onclick: () => give(action) }, text)));
  };

  const role = html("button", { onclick: () => restart(!automatic) }, automatic ? "Start again, and work it myself" : "Start again, worked for me");
  const save = scenarioForm("run", async () => (await request({ action: { do: "scenario" } })).scenario ?? "");
  const words = html("input", { "aria-label": "Any step of a scenario", placeholder: "or type a step, such as: restart", size: 28 });
  const typed = html("form", { class: "row", onsubmit: (event) => (event.preventDefault(), give({ do: words.value.trim() })) }, words, html("button", {}, "Do it"));
  byId("trial").replaceChildren(
    html("h2", {}, "Run", html("button", { onclick: close }, "Stop")),
    html("div", { class: "scroll" }, html("div", { class: "row" }, pause, speed, time, role), trouble, alarms, orders, html("div", { class: "row apart" }, typed, save)),
  );
  const neighbours = Object.values(model.picture.panel.blocks).some(({ neighbour }) => neighbour);
  document.body.dataset.hint = !model.picture.routes.length
    ? "The plan has no signals yet. Click a track to put a train on it."
    : automatic
      ? "Trains are being signalled for you. Click a switch, signal or track to interfere."
      : "You are the signaller. Click a track to put a train on, a signal to clear it, or a switch to move it.";
  if (neighbours) document.body.dataset.hint += " Its neighbours are not running, so no train can be signalled toward them.";
  return () => (link.close(), clearInterval(timer), (showOrders = () => {}));
}

on("chosen", () => showOrders());
