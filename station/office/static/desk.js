// The alarms with their bell, and the event list.

import { byId, html, setData, timeOfDay } from "./dom.js";
import { work } from "./notice.js";

const RING_EVERY_MS = 4000;
const [acknowledge, ringing, bell, search] = ["acknowledge", "ringing", "bell", "search"].map(byId);
let unacknowledged = [];
let audio = null;

const row = (seconds, station, text, ...more) =>
  html("li", {}, html("time", {}, timeOfDay(seconds)), html("b", {}, station || "office"), html("span", {}, text), ...more);

export function showAlarms(alarms) {
  const fresh = alarms.filter((alarm) => !alarm.acknowledged).map(({ id }) => id);
  const another = fresh.some((id) => !unacknowledged.includes(id));
  unacknowledged = fresh;
  if (another) ring();
  const rows = alarms.map(({ at_s, station, text, active, acknowledged }) => {
    const state = acknowledged ? "acknowledged" : active ? "new" : "cleared";
    const item = row(at_s, station, text, html("em", {}, state));
    setData(item, { state });
    return item;
  });
  byId("alarms").replaceChildren(...rows);
  acknowledge.disabled = ringing.hidden = !fresh.length;
  ringing.textContent = `${fresh.length} new alarm${fresh.length === 1 ? "" : "s"}`;
}

// One stroke of a gong: a few partials that die away.
function ring() {
  if (!audio || !unacknowledged.length || bell.ariaPressed !== "true") return;
  for (const [hertz, loudness] of [[1180, 0.2], [2360, 0.08], [3260, 0.05]]) {
    const [tone, gain] = [new OscillatorNode(audio, { frequency: hertz }), new GainNode(audio)];
    gain.gain.setValueAtTime(loudness, audio.currentTime).exponentialRampToValueAtTime(0.0001, audio.currentTime + 1.6);
    tone.connect(gain).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 1.6);
  }
}

let shown = "";

async function showEvents() {
  const wanted = search.value;
  const answer = await fetch(`events?${new URLSearchParams({ search: wanted })}`).catch(() => null);
  const text = answer?.ok && (await answer.text().catch(() => ""));
  if (!text || text === shown || wanted !== search.value) return;
  shown = text;
  const rows = JSON.parse(text).map(([seconds, station, kind, words]) => {
    const item = row(seconds, station, words, html("em", {}, kind));
    item.title = new Date(seconds * 1000).toLocaleString();
    setData(item, { state: kind });
    return item;
  });
  byId("events").replaceChildren(...rows);
}

async function followEvents() {
  if (!document.hidden) await showEvents();
  setTimeout(followEvents, 1000);
}

// A browser allows sound only once the page has been touched.
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => (audio ??= new AudioContext()), true);
setInterval(ring, RING_EVERY_MS);
bell.onclick = () => (bell.ariaPressed = bell.ariaPressed !== "true");
acknowledge.onclick = () => work(acknowledge, { do: "acknowledge", numbers: unacknowledged });
ringing.onclick = () => acknowledge.focus();
search.oninput = showEvents;
followEvents();
