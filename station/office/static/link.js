// The socket to the office. It reconnects for ever, and takes silence for a broken line.

const FORMAT = 2;
const SILENT_MS = 2000;
const RETRY_MS = 1000;
const LOST = "the link to the office was lost. If the control had left the office, it may have acted or may do so in the next few seconds.";

let socket = null;
let nextId = 0;
let stamp = 0; // the office's clock, echoed so that it sends no control after this page has given up
const waiting = new Map();

export function connect(onNews, onLost) {
  const address = new URL("feed", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const mine = (socket = new WebSocket(address));
  stamp = 0;
  let silence = setTimeout(lose, 5 * SILENT_MS);

  function lose() {
    clearTimeout(silence);
    mine.onmessage = mine.onclose = null;
    mine.close();
    for (const settle of waiting.values()) settle({ unknown: LOST });
    waiting.clear();
    onLost();
    setTimeout(async () => {
      const session = await fetch("session", { signal: AbortSignal.timeout(SILENT_MS) }).catch(() => null);
      if (session?.status === 401) location.assign("login");
      else connect(onNews, onLost);
    }, RETRY_MS);
  }

  mine.onclose = lose;
  mine.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if ("id" in message) {
      waiting.get(message.id)?.(message);
      waiting.delete(message.id);
    } else if (message.format === FORMAT) {
      stamp = message.stamp;
      if (waiting.size) mine.send(JSON.stringify({ id: "", do: "echo", stamp }));
      onNews(message);
    } else location.reload();
    clearTimeout(silence);
    silence = setTimeout(lose, SILENT_MS);
  };
}

// Resolves to { lines }, { refused } or { unknown }.
export function ask(request) {
  if (socket?.readyState !== WebSocket.OPEN) return Promise.resolve({ refused: "there is no link to the office" });
  const id = String(++nextId);
  socket.send(JSON.stringify({ id, stamp, ...request }));
  return new Promise((settle) => waiting.set(id, settle));
}
