// The buttons for the whole line: All stop, and Resume.

import { byId } from "./dom.js";
import { stations } from "./machine.js";
import { work } from "./notice.js";

for (const [id, text] of [["all-stop", "stop"], ["resume-all", "resume"]]) {
  byId(id).onclick = () => work(byId(id), { do: "everywhere", text });
}

export function showLine() {
  byId("resume-all").hidden = ![...stations.values()].some(({ state }) => state?.alarms.stopped || state?.alarms["requests.stopped"]);
}
