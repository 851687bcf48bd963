// Keeps a connection to the gateway, through stalls and from one run to the next.

const RETRY_MS = 1000;
// The gateway sends something every second. A large first update may take longer to arrive.
const [SILENT_MS, LOST_MS] = [4000, 20000];

/** Calls `receive` with each update, and `lose` with a sentence whenever none can come. */
export async function follow(receive, lose) {
  for (;;) {
    // Browsers make a WebSocket wait longer after each failure, so a request goes first.
    const isUp = await fetch("icon.svg", { signal: AbortSignal.timeout(SILENT_MS) }).then(Boolean, () => false);
    lose((isUp && (await listen(receive, lose))) || undefined);
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

/** Resolves, with the gateway's reason if it gave one, once the connection is of no more use. */
function listen(receive, lose) {
  return new Promise((resolve) => {
    const socket = new WebSocket(new URL("updates", location.href.replace("http", "ws")));
    let timers = [];
    const end = ({ reason } = {}) => {
      timers.forEach(clearTimeout);
      socket.onmessage = socket.onclose = null;
      socket.close();
      resolve(reason);
    };
    const expectMore = () => {
      timers.forEach(clearTimeout);
      timers = [setTimeout(lose, SILENT_MS), setTimeout(end, LOST_MS)];
    };
    socket.onmessage = ({ data }) => {
      expectMore();
      receive(JSON.parse(data));
    };
    socket.onclose = end;
    expectMore();
  });
}
