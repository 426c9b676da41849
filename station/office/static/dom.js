// Elements are made here and nowhere from markup, so a name or a reason is always text.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else element.setAttribute(key, value);
  }
  element.append(...children.filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// These two leave alone what is already right, which spares the browser a repaint.
export function setData(element, values) {
  for (const [key, value] of Object.entries(values)) {
    if (value === undefined) delete element.dataset[key];
    else if (element.dataset[key] !== String(value)) element.dataset[key] = value;
  }
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// A track may be called "constructor", so names are never looked up with plain brackets.
export const own = (table, name) => (table && Object.hasOwn(table, name) ? table[name] : undefined);

export const timeOfDay = (seconds) => new Date(seconds * 1000).toLocaleTimeString([], { hourCycle: "h23" });
