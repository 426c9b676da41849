// Questions for the editor's server. An answer that has `refused` says why not.

import { byId, setText } from "../office/dom.js";

export const LOST = "The editor has stopped. Start it again; your work stays in this page.";

export async function ask(question, request = {}) {
  let response;
  try {
    response = await fetch(`ask/${question}`, { method: "POST", body: JSON.stringify(request) });
  } catch {
    setText(byId("link"), LOST);
    return { refused: LOST };
  }
  setText(byId("link"), "");
  return response.ok ? response.json() : { refused: `The editor could not do that (${response.statusText}).` };
}

// Gives a function that runs `work` one call at a time. Calls made meanwhile come to one more.
export function latest(work) {
  let [busy, again] = [null, false];
  const loop = async () => {
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      busy = null;
    }
  };
  return () => ((again = true), (busy ??= loop()));
}

export function connect(trial, first, onNews) {
  const socket = new WebSocket(`ws://${location.host}/trial/${trial}`);
  socket.onopen = () => socket.send(first);
  socket.onmessage = ({ data }) => onNews(JSON.parse(data));
  socket.onclose = () => onNews({ refused: LOST });
  return {
    send: (request) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(request)),
    close() {
      socket.onmessage = socket.onclose = null;
      socket.close();
    },
  };
}
