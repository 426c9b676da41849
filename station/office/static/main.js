import { choose, closeCard, refreshCard } from "./card.js";
import { showDemo } from "./demo.js";
import { showAlarms } from "./desk.js";
import { byId, setData, setText, timeOfDay } from "./dom.js";
import { setOfficeTime, showGraph } from "./graph.js";
import { showLine } from "./line.js";
import { connect } from "./link.js";
import { phone, setStations, showView, stations } from "./machine.js";
import { showTrains } from "./trains.js";

function show(station, state, doubts) {
  station.show(state, doubts);
  refreshCard(station);
}

function showLink(trouble) {
  setText(byId("link"), trouble);
}

async function greet({ name, user, role }) {
  if (name) setText(byId("name"), (document.title = name.replaceAll("-", " ").toUpperCase()));
  setText(byId("user"), user);
  setData(document.body, { role });
  const session = await fetch("session").then((answer) => answer.json()).catch(() => ({}));
  byId("logout").hidden = !session.login;
}

function onNews(news) {
  if (news.role) greet(news);
  if (news.order) setStations(news.order, news.panels, choose);
  for (const [key, ...shown] of news.states) if (stations.has(key)) show(stations.get(key), ...shown);
  if (news.alarms) showAlarms(news.alarms);
  showTrains(news.trains);
  showLine();
  showDemo(news.demo);
  showLink(news.broker ? "" : "No link to the broker");
  setOfficeTime(news.now);
  setText(byId("clock"), timeOfDay(news.now));
}

function onLost() {
  for (const station of stations.values()) if (station.state || Object.keys(station.doubts).length) show(station, null);
  showTrains();
  showLine();
  showDemo(undefined);
  showLink("No link to the office. Trying again");
}

const views = document.querySelectorAll("nav [data-view]");
for (const button of views) {
  button.onclick = () => {
    for (const other of views) other.ariaPressed = other === button;
    closeCard();
    showView(button.dataset.view);
    showGraph();
  };
}

// On a phone the whole line is too small to work, so a touch goes to that place on the machine.
byId("machine").addEventListener(
  "click",
  (event) => {
    const place = event.target.closest("[data-kind], .station");
    if (!place || !phone.matches || document.body.dataset.view !== "line") return;
    event.stopPropagation();
    views[0].click();
    place.scrollIntoView({ inline: "center", block: "nearest" });
  },
  true,
);

connect(onNews, onLost);
