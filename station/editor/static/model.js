// The text, its history, and what the server has made of it. Everything else on the page listens to this.

import { ask, latest } from "./server.js";

const MAX_UNDO = 500;
const TYPING_PAUSE_MS = 1000;
const DRAW_AFTER_MS = 120; // so that drawing does not hold up the check of the next keystroke
const events = new EventTarget();
let typedAt = -Infinity;
let acting = Promise.resolve();

export const model = {
  file: "", text: "", saved: "", stamp: "", elsewhere: false,
  past: [], future: [],
  good: false, problems: [],
  picture: null, // the last good one
  chosen: null, // [kind, name]
};

export const on = (names, listener) => names.split(" ").forEach((name) => events.addEventListener(name, ({ detail }) => listener(detail)));
export const tell = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));
export const say = (text, bad = false) => tell("note", { text, bad });

const draw = latest(async () => {
  const picture = await ask("draw", { text: model.text });
  if (picture.refused) return;
  model.picture = picture;
  tell("picture");
});

const check = latest(async () => {
  const { text } = model;
  const { refused, ...found } = await ask("check", { text });
  if (refused || text !== model.text) return;
  Object.assign(model, found);
  tell("problems");
});

async function show(text, typed = false) {
  model.text = text;
  tell("text", { typed });
  await check();
  if (typed) await new Promise((resolve) => setTimeout(resolve, DRAW_AFTER_MS));
  if (model.good && model.text === text) await draw();
}

export function change(text, typed = false) {
  if (text === model.text) return;
  if (!typed || performance.now() - typedAt > TYPING_PAUSE_MS) model.past = [...model.past.slice(-MAX_UNDO), model.text];
  [typedAt, model.future] = [typed ? performance.now() : -Infinity, []];
  return show(text, typed);
}

function travel(from, to) {
  if (!from.length) return;
  to.push(model.text);
  typedAt = -Infinity;
  show(from.pop());
}

// Each waits for the last, so that it works on the text that that one left.
const inTurn = (work) => (acting = acting.then(work, work));
export const settled = () => inTurn(() => model.good && draw());
export const undo = () => inTurn(() => travel(model.past, model.future));
export const redo = () => inTurn(() => travel(model.future, model.past));

export function choose(thing) {
  model.chosen = thing;
  tell("chosen");
}

// Gives the reason if it is refused.
export const act = (what, at = [], value = null) =>
  inTurn(async () => {
    const [before, was] = [model.text, model.chosen];
    const { refused, text, note, chosen } = await ask("act", { text: before, action: { do: what, at, value } });
    if (refused) return say(refused, true), refused;
    if (before !== model.text) return say("The text was changed meanwhile, so that was not done.", true);
    if (chosen && model.chosen === was) model.chosen = chosen; // shown along with the new picture
    await change(text);
    say(note);
  });

export async function open() {
  const { refused, file, text, stamp } = await ask("open");
  if (refused) return say(refused, true);
  const first = !model.file;
  Object.assign(model, { file, stamp, saved: text, elsewhere: false });
  await (first ? show(text) : change(text));
  tell("file");
}

export const save = () =>
  inTurn(async () => {
    if (!model.file) return;
    const { text } = model;
    const { refused, elsewhere, stamp } = await ask("save", { text, stamp: model.stamp });
    Object.assign(model, refused ? { elsewhere: !!elsewhere } : { stamp, saved: text, elsewhere: false });
    say(refused ?? `Saved ${model.file}.${model.problems.every(({ warning }) => warning) ? "" : " It still has a fault."}`, !!refused);
    tell("file");
  });

// A change made elsewhere is taken up at once, unless there is work here that it would put aside.
export const watch = () =>
  inTurn(async () => {
    const { stamp } = await ask("stamp");
    if (!stamp || stamp === model.stamp) return;
    if (stamp === "gone") model.saved = null;
    else if (model.text === model.saved) return open();
    else model.elsewhere = true;
    tell("file");
  });
