// Prove and Hunt: their progress, their verdict, and a counterexample played on the diagram.

import { byId, html, setData, setText } from "../office/dom.js";
import { showFrame } from "./diagram.js";
import { model, say } from "./model.js";
import { ask, connect } from "./server.js";

const FRAME_MS = 900;
const TITLES = { prove: "Proof", hunt: "Hunt" };
const VERDICTS = { proved: "Proved.", passed: "No accident was found.", broken: "It can go wrong:", undecided: "Not decided:" };

export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

// `scenario` gives its text.
export function scenarioForm(usualName, scenario) {
  const name = html("input", { value: usualName, "aria-label": "Name of the scenario", size: 10 });
  const submit = async (event) => {
    event.preventDefault();
    const { refused, file, for: station } = await ask("scenario", { name: name.value, text: await scenario() });
    say(refused ?? `Saved. ${model.text === model.saved ? "Replay" : "Save the plan too, and replay"} it with: station test ${station} ${file}`, !!refused);
  };
  return html("form", { class: "row", onsubmit: submit }, name, html("button", {}, "Save as a scenario"));
}

function player({ frames, scenario, what }, trial) {
  const steps = html("ol", { class: "steps" }, ...scenario.trimEnd().split("\n").map((step) => html("li", {}, step)));
  const slider = html("input", { type: "range", min: 0, max: frames.length - 1, value: 0, "aria-label": "Moment", oninput: () => (play(false), show()) });
  const [toggle, time] = [html("button", { onclick: () => play(!timer) }), html("time")];
  let timer;
  function show() {
    const frame = frames[slider.value];
    showFrame(frame);
    setText(time, clock(frame.state.t));
    [...steps.children].forEach((step, n) => (step.ariaCurrent = n + 1 === frame.state.line));
    steps.scrollTop = steps.children[frame.state.line - 1]?.offsetTop - 30;
  }
  function play(playing) {
    clearInterval(timer);
    if (playing && slider.value === slider.max) slider.value = 0;
    timer = playing && setInterval(() => (slider.value === slider.max ? play(false) : (slider.stepUp(), show())), FRAME_MS);
    setText(toggle, playing ? "Pause" : "Play");
    if (playing) show();
  }
  play(true);
  const text = () => `# ${what.split(/\s+/).join(" ")}\n${scenario}`;
  return { parts: [html("div", { class: "row" }, toggle, slider, time, scenarioForm(trial, text)), steps], stop: () => clearInterval(timer) };
}

// Gives the function that ends it.
export function startTrial(trial, close) {
  const [stage, bar] = [html("p", {}, "Starting…"), html("progress", { "aria-label": "Progress" })];
  const [button, body] = [html("button", { onclick: close }, "Cancel"), html("div", { class: "scroll" }, stage, bar)];
  let playing;
  byId("trial").replaceChildren(html("h2", {}, TITLES[trial], button), body);
  const link = connect(trial, model.text, (news) => {
    if (news.stage) return setText(stage, `${news.stage}…`), news.share ? (bar.value = news.share) : bar.removeAttribute("value");
    link.close();
    setText(button, "Close");
    const said = (news.said ?? []).map((line) => line.replace(" (--verbose lists them)", ""));
    const doubts = [
      !model.picture.routes.length && "The plan has no signals yet, so that says little.",
      model.problems.length > 0 && "But the file has warnings, and this does not rule out what they describe.",
      said.some((line) => line.includes("not proved:")) && "Some things are left out, and are listed below.",
    ].filter((doubt) => doubt && ["proved", "passed"].includes(news.status));
    const verdict = html("p", { class: "verdict", role: "status" }, news.refused ?? [VERDICTS[news.status], news.what, ...doubts].join(" "));
    setData(verdict, { status: doubts.length || news.refused ? "undecided" : news.status });
    playing = news.frames?.length ? player(news, trial) : null;
    body.replaceChildren(verdict, ...(playing?.parts ?? []), html("pre", {}, said.join("\n")));
  });
  return () => (link.close(), playing?.stop());
}
