// The wiring view: the header and the boards as they lie, and the terminal list. It prints for the cabinet door.

import { byId, html } from "../office/dom.js";
import { act, choose, model, on } from "./model.js";
import { ask, latest } from "./server.js";

const tag = ({ name, input, about }) => html("span", { class: "terminal", "data-way": input ? "in" : "out", title: about }, name);
const terminal = ({ wires, taken }) => html("span", {}, ...wires.map(tag), taken && html("span", { class: "spare", title: taken }, taken.startsWith("kept") ? "kept back" : "taken"));

// Odd pins are down the left and even ones down the right, as on the Pi with its USB sockets at the foot.
function header(pins) {
  const cells = pins.flatMap((pin, n) => {
    const row = [terminal(pin), html("span", { class: "pin-name" }, pin.pin), html("i", { "data-use": pin.supply ? pin.pin : pin.wires.length ? "wired" : "" }, n + 1)];
    return n % 2 ? row.reverse() : row;
  });
  return html("section", { class: "pcb" }, html("h3", {}, "Raspberry Pi header", html("small", {}, "Pin 1 is furthest from the USB sockets")), html("div", { class: "header" }, ...cells));
}

function board({ name, kind, place, pins }) {
  const cells = pins.flatMap((pin) => [html("i", { "data-use": pin.wires.length ? "wired" : "" }), html("span", { class: "pin-name" }, pin.pin), terminal(pin)]);
  const title = html("h3", {}, `${name}: ${kind}`, html("button", { onclick: () => choose(["board", name]) }, "Settings"), html("small", {}, place));
  return html("section", { class: "pcb" }, title, html("div", { class: "strip" }, ...cells));
}

function listed({ wire, pin, path }) {
  const typed = () => (/^\d{1,6}$/.test(box.value.trim()) ? Number(box.value) : box.value.trim() || null);
  const box = html("input", { value: pin, "aria-label": `Pin of ${wire.name}`, placeholder: wire.required ? "needs a pin" : "optional", onchange: async () => (await act("set", typed() === null && path.length > 2 && path.at(-1) === "pin" ? path.slice(0, -1) : path, typed())) && (box.value = pin) });
  const cells = [wire.name, wire.input ? "input" : "output", box, pin && wire.sense, wire.about];
  return html("tr", { "data-state": pin ? "wired" : wire.required ? "missing" : "optional" }, ...cells.map((cell) => html("td", {}, cell)));
}

export const showCabinet = latest(async () => {
  if (document.body.dataset.view !== "wiring" || !model.good) return;
  const { refused, header: pins, boards, terminals, missing, kinds } = await ask("wiring", { text: model.text });
  if (refused) return byId("cabinet").replaceChildren(html("p", {}, refused));
  const add = html("select", { "aria-label": "Add a board", onchange: () => act("board", [], add.value).then(() => (add.selectedIndex = 0)) }, ...["Add a board…", ...kinds].map((kind) => html("option", {}, kind)));
  const where = html("select", { "aria-label": "Where to choose pins" }, html("option", { value: "" }, "on the Pi, then expanders"), ...kinds.map((kind) => html("option", { value: kind }, `on ${kind} boards`)));
  const focused = document.activeElement.ariaLabel;
  byId("cabinet").replaceChildren(
    html(
      "div",
      { class: "bar" },
      html("p", {}, missing.length ? `${missing.length} terminal${missing.length > 1 ? "s have" : " has"} no pin yet.` : "Every terminal that needs a pin has one. The list below the boards also has the optional ones."),
      missing.length > 0 && html("button", { class: "urge", onclick: () => act("pins", [], where.value) }, "Choose pins for me"),
      missing.length > 0 && where,
      add,
      html("button", { onclick: () => print() }, "Print"),
    ),
    html("h2", {}, `${model.picture.panel.title}: wiring`, html("small", {}, `${model.file}${model.text === model.saved ? "" : ", not saved"}`)),
    html("div", { class: "boards" }, header(pins), ...boards.map(board)),
    html("table", {}, html("thead", {}, html("tr", {}, ...["Terminal", "Way", "Pin", "On when", "What it is"].map((title) => html("th", {}, title)))), html("tbody", {}, ...terminals.map(listed))),
  );
  [...byId("cabinet").querySelectorAll("input")].find(({ ariaLabel }) => ariaLabel === focused)?.focus();
});

on("drawn file", showCabinet);
