// Sends a request, and shows a refusal, or the lack of any answer, beside whatever was pressed.

import { byId, html } from "./dom.js";
import { ask } from "./link.js";

const notice = byId("notice");

export function placeBelow(element, left, top) {
  const room = document.documentElement.clientWidth - element.offsetWidth - 8;
  element.style.left = `${scrollX + Math.max(8, Math.min(left, room))}px`;
  element.style.top = `${scrollY + top}px`;
}

export const refuse = (anchor, reason) => tell(anchor, "Refused", reason);

function tell(anchor, outcome, reason) {
  const box = anchor.getBoundingClientRect();
  const middle = box.left + box.width / 2;
  notice.replaceChildren(html("b", {}, outcome), " ", reason);
  notice.dataset.outcome = outcome;
  notice.hidden = false;
  placeBelow(notice, middle - 28, box.bottom + 10);
  notice.style.setProperty("--point", `${Math.max(8, middle + scrollX - notice.offsetLeft - 7)}px`);
}

export async function work(anchor, request) {
  anchor.setAttribute("aria-busy", "true");
  const { refused, unknown } = await ask(request);
  anchor.removeAttribute("aria-busy");
  if (refused) refuse(anchor, refused);
  if (unknown) tell(anchor, "Not known", unknown);
  return !refused && !unknown;
}

export const control = (anchor, station, text) => work(anchor, { do: "control", station: station.key, text });

export const lineRoute = (anchor, station, route, option = "") =>
  work(anchor, { do: "route", station: station.key, text: route.signal, numbers: route.ways, option });

addEventListener("pointerdown", () => (notice.hidden = true), true);
addEventListener("keydown", ({ key }) => (notice.hidden ||= ["Escape", "Enter", " "].includes(key)), true);
