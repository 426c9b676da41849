// The chosen thing's card, or else the station's. An empty box shows its default, and the file then says nothing.

import { byId, html, own } from "../office/dom.js";
import { routesFrom, routeWords, showRoutes } from "./diagram.js";
import { act, choose, model, on } from "./model.js";
import { ask, latest } from "./server.js";

const section = byId("thing");
const TITLES = { crossing: "road", station: "the whole railway" };
let [shownFor, rows] = [null, new Map()];
let parts;

function control(setting, set) {
  const { control: kind, value, choices, unset, example, least, most } = setting;
  const usual = unset ?? setting.default;
  if (kind === "flag" && !Array.isArray(value)) {
    const box = html("input", { type: "checkbox", onchange: () => set(box.checked === setting.default ? null : box.checked) });
    return Object.assign(box, { checked: value ?? setting.default });
  }
  if (kind === "choice") {
    const called = (word) => own(setting.called, word) ?? `${word}`;
    const all = [null, ...choices, ...(value === null || choices.includes(value) ? [] : [value])];
    const list = html("select", { onchange: () => set(all[list.selectedIndex]) }, ...all.map((each) => html("option", { value: each ?? "" }, each === null ? (setting.blank ?? `default: ${called(usual ?? "none")}`) : called(each))));
    return Object.assign(list, { selectedIndex: all.indexOf(value) });
  }
  if (kind === "list" || Array.isArray(value)) return chips([value ?? []].flat(), choices ?? [], set);
  const typed = () => (box.value.trim() === "" ? null : kind === "number" && /^\d{1,9}$/.test(box.value.trim()) ? Number(box.value) : box.value.trim());
  const placeholder = usual !== null ? `default: ${usual}` : example ? `such as ${example}` : "";
  const box = html("input", { placeholder, onchange: () => set(typed()), ...(kind === "number" ? { type: "number", min: least, max: most } : {}) });
  return Object.assign(box, { value: value ?? "" });
}

function chips(names, choices, set) {
  const left = (name) => (names.length > 1 ? names.filter((other) => other !== name) : null);
  const others = choices.filter((choice) => !names.some((name) => `${name}`.toLowerCase() === choice.toLowerCase()));
  const add = html("select", { onchange: () => set([...names, add.value]) }, ...["add…", ...others].map((name) => html("option", {}, name)));
  return html("span", { class: "chips" }, ...names.map((name) => html("button", { "aria-label": `Remove ${name}`, onclick: () => set(left(name)) }, `${name} ×`)), add);
}

// `change` gives the reason if it is refused, and the box then keeps what was typed so that it can be mended.
function field(setting, change) {
  const fault = html("small", { class: "fault", role: "alert" });
  const made = control(setting, async (value) => {
    fault.textContent = (await change(value)) ?? "";
    if (setting.thing && !fault.textContent) made.value = setting.value; // if it was taken for a label
    if (fault.textContent && made.matches("select, .chips, [type=checkbox]")) row.replaceWith(rebuilt(fault));
  });
  const rebuilt = (said) => {
    const fresh = field(setting, change);
    fresh.querySelector(".fault").replaceWith(said);
    return rows.set(JSON.stringify(setting), fresh) && fresh;
  };
  const input = made.matches(".chips") ? made.lastChild : made;
  input.id = `setting-${setting.key}`;
  const help = [setting.help, setting.units && `In ${setting.units}.`].filter(Boolean).join(" ");
  const every = setting.every && setting.value !== null && html("button", { class: "every", onclick: () => act("set-all", setting.path, setting.value) }, `Use this for every ${setting.every}`);
  const row = html("div", { class: "field" }, html("label", { for: input.id, title: setting.key }, setting.title), made, help && html("small", {}, help), every, fault);
  return row;
}

// Only rows that differ are replaced, or a click that had just left one box for another would be lost.
function fill(parent, settings, kept) {
  const wanted = settings.map((setting) => {
    const key = JSON.stringify(setting);
    const change = (value) => (setting.thing ? act("rename", setting.thing, value ?? "") : act(setting.do ?? "set", setting.path, value));
    return kept.set(key, rows.get(key) ?? field(setting, change)).get(key);
  });
  for (const row of [...parent.children]) if (!wanted.includes(row)) row.remove();
  wanted.forEach((row, n) => parent.children[n] !== row && parent.insertBefore(row, parent.children[n] ?? null));
}

function frame(kind, name) {
  const remove = () => (kind === "board" ? act("set", ["hardware", "devices", name]).then((refused) => refused || choose(null)) : act("delete", [kind, name]));
  const buttons = kind === "station" ? [] : [html("button", { onclick: remove }, "Delete"), html("button", { "aria-label": "Close", onclick: () => choose(null) }, "×")];
  section.dataset.kind = kind;
  parts = { common: html("div", { class: "fields" }), more: html("div", { class: "fields" }), routes: html("div", { class: "routes" }) };
  const toggle = () => {
    parts.more.hidden = !parts.more.hidden;
    parts.details.ariaPressed = !parts.more.hidden;
    parts.more.firstChild?.scrollIntoView({ block: "nearest" });
  };
  parts.more.hidden = true;
  parts.details = html("button", { "aria-pressed": false, onclick: toggle }, "More settings");
  parts.all = html("fieldset", {}, parts.common, parts.more, parts.routes);
  section.replaceChildren(html("h2", {}, `${TITLES[kind] ?? kind} `, html("span", { class: "own" }, name), parts.details, ...buttons), html("div", { class: "scroll" }, parts.all));
}

const show = latest(async () => {
  const [kind, name] = model.chosen ?? ["station", ""];
  const { settings } = model.good ? await ask("card", { text: model.text, kind, name }) : {};
  if (parts) parts.all.disabled = !settings;
  if (!settings) return;
  const [focused, kept] = [section.contains(document.activeElement) && document.activeElement.id, new Map()];
  if (shownFor !== `${kind} ${name}`) frame(kind, name);
  shownFor = `${kind} ${name}`;
  const naming = { key: "rename", title: "Name", control: "text", value: name, default: null, thing: [kind, name] };
  const isCommon = ({ common, value, key }) => common || kind === "board" || (value !== null && key !== "name");
  fill(parts.common, [...(["station", "board"].includes(kind) ? [] : [naming]), ...settings.filter(isCommon)], kept);
  fill(parts.more, settings.filter((setting) => !isCommon(setting)), kept);
  parts.details.hidden = settings.every(isCommon);
  rows = kept;
  const pointing = (route) => ({ onpointerenter: () => showRoutes([route]), onpointerleave: () => showRoutes(null) });
  parts.routes.replaceChildren(...(kind === "signal" ? routesFrom(name) : []).map((route) => html("p", pointing(route), ...routeWords(route))));
  if (focused && document.activeElement === document.body) byId(focused)?.focus();
});

on("chosen drawn", show);
on("problems", () => model.good || show());
