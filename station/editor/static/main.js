// The header's buttons, and the start.

import { byId, setData, setText } from "../office/dom.js";
import { showCabinet } from "./cabinet.js";
import "./card.js";
import { showFrame } from "./diagram.js";
import { choose, model, on, open, redo, save, say, settled, tell, undo, watch } from "./model.js";
import { startRun } from "./run.js";
import "./text.js";
import "./tools.js";
import { startTrial } from "./trials.js";

const WATCH_MS = 2000;
const buttons = (key) => [...document.querySelectorAll(`button[data-${key}]`)];
let stopTrial = null;

function press(key, value) {
  setData(document.body, { [key]: value });
  for (const button of buttons(key)) button.ariaPressed = button.dataset[key] === value;
}

function endTrial() {
  if (!stopTrial) return;
  stopTrial();
  stopTrial = null;
  showFrame(null);
  press("trial", undefined);
  setData(document.body, { hint: undefined });
  byId("trial").hidden = true;
  tell("chosen");
  tell("note", null);
}

async function beginTrial(trial, automatic) {
  await settled();
  endTrial();
  view("plan");
  press("trial", trial);
  byId("trial").hidden = false;
  stopTrial = trial === "run" ? startRun(endTrial, (anew) => beginTrial(trial, anew), automatic) : startTrial(trial, endTrial);
  tell("trial");
}

function view(name) {
  press("view", name);
  choose(null);
  if (name === "wiring") endTrial(), tell("trial"), showCabinet();
}

function showHeader() {
  const unsaved = model.text !== model.saved;
  [byId("undo").disabled, byId("redo").disabled] = [!model.past.length, !model.future.length];
  byId("save").classList.toggle("urge", unsaved);
  for (const button of buttons("trial")) button.disabled = !model.picture || model.problems.some(({ warning }) => !warning);
  if (model.picture) setText(byId("name"), model.picture.panel.title);
  document.title = `${unsaved ? "• " : ""}${model.file}: plan editor`;
}

for (const button of buttons("view")) button.onclick = () => view(button.dataset.view);
for (const button of buttons("trial")) button.onclick = () => (button.ariaPressed === "true" ? endTrial() : beginTrial(button.dataset.trial));
for (const [id, action] of Object.entries({ undo, redo, save, reload: open })) byId(id).onclick = action;
addEventListener("keydown", (event) => {
  const action = (event.ctrlKey || event.metaKey) && { s: save, z: event.shiftKey ? redo : undo, y: redo }[event.key.toLowerCase()];
  const inBox = event.target.matches("input");
  if (!action || (inBox && action !== save)) return;
  event.preventDefault();
  if (inBox) event.target.blur(); // so that what has been typed there is saved too
  action();
});
addEventListener("beforeunload", (event) => model.text !== model.saved && event.preventDefault());
on("text editing", endTrial); // a verdict is only about the text that it was given
on("text file problems picture", showHeader);
addEventListener("error", ({ message }) => say(`The page has gone wrong (${message}). Save your work, and load it again.`, true));
await open();
(async function keepWatch() {
  await watch();
  setTimeout(keepWatch, WATCH_MS);
})();
