// A WebSocket that notices when it has gone quiet, and reconnects. The server sends a heartbeat between its messages.

export const QUIET_MS = 1500;
const HANDSHAKE_MS = 4000;
const RETRY_MS = 700;

export function connect(url, page) {
  const socket = new WebSocket(url);
  let watchdog = setTimeout(giveUp, HANDSHAKE_MS);

  function heard() {
    clearTimeout(watchdog);
    watchdog = setTimeout(giveUp, QUIET_MS);
  }

  // On a dead link the close event takes a minute to come, so nothing waits for it.
  function giveUp() {
    clearTimeout(watchdog);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    page.lost();
    setTimeout(connect, RETRY_MS, url, page);
  }

  socket.onopen = () => {
    heard();
    page.opened();
  };
  socket.onmessage = ({ data }) => {
    heard();
    page.received(JSON.parse(data));
  };
  socket.onclose = giveUp;
}
