// The file. The box that is typed in is transparent, and lies over a copy that has colours, numbers and marks.

import { byId, html, setData, setText } from "../office/dom.js";
import { act, change, choose, model, on } from "./model.js";

const TOKEN = /("(?:[^"\\]|\\.)*"?|'[^']*'?|#.*|^\s*\[.*?\])/;
const STYLES = { "#": "comment", "[": "table", '"': "string", "'": "string" };
const [box, copy] = [byId("text"), byId("lines")];
let shown = [];

const row = (line) => html("div", {}, ...line.split(TOKEN).map((part, n) => (n % 2 ? html("span", { class: STYLES[part.trim()[0]] }, part) : part)));

function reveal({ offsetTop }) {
  const paper = byId("paper");
  const top = offsetTop - copy.offsetTop;
  if (top < paper.scrollTop || top > paper.scrollTop + paper.clientHeight - 40) paper.scrollTo({ top: top - 60, left: 0 });
}

// What a click has changed is lit for a moment, which is how the notation is learnt.
function showText({ typed }) {
  const lines = model.text.split("\n");
  let [first, after] = [0, 0];
  while (first < lines.length && lines[first] === shown[first]) first++;
  while (first + after < Math.min(lines.length, shown.length) && lines.at(-1 - after) === shown.at(-1 - after)) after++;
  const [fresh, old, rows] = [new DocumentFragment(), new Set(shown), [...copy.children]];
  for (const line of lines.slice(first, lines.length - after)) {
    fresh.appendChild(row(line)).classList.toggle("fresh", !typed && old.size > 0 && !old.has(line));
  }
  const lit = fresh.querySelector(".fresh");
  for (const gone of rows.slice(first, shown.length - after)) gone.remove();
  copy.insertBefore(fresh, rows[shown.length - after] ?? null);
  shown = lines;
  if (box.value !== model.text) {
    const caret = Math.max(0, box.selectionStart + (document.activeElement === box ? model.text.length - box.value.length : 0));
    box.value = model.text;
    box.setSelectionRange(caret, caret);
  }
  if (lit) reveal(lit);
}

function goTo({ line, things }) {
  const start = shown.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  box.focus({ preventScroll: true });
  box.setSelectionRange(start, start);
  if (copy.children[line - 1]) reveal(copy.children[line - 1]);
  if (things.length && model.good) choose(things[0]);
}

function showProblems() {
  for (const marked of copy.querySelectorAll("[data-problem]")) setData(marked, { problem: undefined });
  const worstLast = model.problems.toSorted((a, b) => b.warning - a.warning);
  for (const { line, warning } of worstLast) copy.children[line - 1]?.setAttribute("data-problem", warning ? "warning" : "error");
  byId("problems").replaceChildren(
    ...model.problems.toSorted((a, b) => a.warning - b.warning).map((problem) => {
      const { line, warning, what, remedy, buttons } = problem;
      const fixes = model.good ? buttons.map(([text, { do: what, at, value }]) => html("button", { class: "fix", onclick: () => act(what, at, value) }, text)) : [];
      const words = [html("b", {}, `${warning ? "Warning" : "Error"}, line ${line}`), ` ${what}. `, html("i", {}, remedy)];
      return html("li", { "data-problem": warning ? "warning" : "error" }, html("button", { onclick: () => goTo(problem) }, ...words), ...fixes);
    }),
  );
}

function showFile() {
  setText(byId("file"), model.file);
  setText(byId("saved"), model.text === model.saved ? "saved" : "not saved");
  byId("elsewhere").hidden = !model.elsewhere;
}

box.addEventListener("input", () => change(box.value.toWellFormed(), true));
on("text", showText);
on("problems", showProblems);
on("text file", showFile);
