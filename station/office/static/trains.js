// The trains' names: a tag on the track that each one's head is on, and the box on a track's card for entering one.

import { html } from "./dom.js";
import { stations } from "./machine.js";
import { work } from "./notice.js";
import { trainTag } from "./paint.js";

const MAX_NAME_LENGTH = 12; // as in describer/names.py
let trains = [];
let drawn = "";
let tags = [];

const on = (station, track) => trains.filter((train) => train.station === station.key && train.track === track);

// `latest` is left out if the names have not changed.
export function showTrains(latest = trains) {
  trains = latest;
  const wanted = JSON.stringify([trains, [...stations.values()].map(({ state }) => !state)]);
  if (wanted === drawn && tags.every((each) => each.isConnected)) return;
  drawn = wanted;
  for (const each of tags) each.remove();
  tags = [...stations.values()].flatMap((station) => {
    const tracks = new Set(trains.filter((train) => train.station === station.key).map(({ track }) => track));
    return [...tracks].map((track) => tag(station, track)).filter(Boolean);
  });
}

function tag(station, track) {
  const here = on(station, track);
  const [{ heading }] = here;
  const stateOf = (train) => (station.state ? train.state : "unsure");
  const text = here.map((train) => `${train.name}${stateOf(train) === "unsure" ? "?" : ""}`).join(" + ");
  const state = here.some((train) => stateOf(train) === "present") || station.state?.tracks[track] === "occupied" ? "present" : "absent";
  return station.thing("track", track)?.appendChild(trainTag(station.panel, track, heading, text, state));
}

export function namingForm(station, thing, done) {
  const track = thing.dataset.name;
  const here = on(station, track);
  const input = html("input", { maxlength: MAX_NAME_LENGTH, size: MAX_NAME_LENGTH, required: "", autocomplete: "off" });
  input.value = here.length === 1 ? here[0].name : "";
  const enter = (name) => (done(), work(thing, { do: "name", station: station.key, text: track, name }));
  return html(
    "form",
    { class: "actions", onsubmit: (event) => (event.preventDefault(), enter(input.value)) },
    html("label", {}, "Train's name ", input),
    html("button", {}, "Enter name"),
    here.length > 0 && html("button", { type: "button", onclick: () => enter("") }, "Take name off"),
  );
}
