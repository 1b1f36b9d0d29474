// Requests to the server. One that fails throws an Error whose message is for the player.

const POLL_MS = 100;

let song = "";

export const address = (path, query = {}) => `${path}?${new URLSearchParams({ song, ...query })}`;

export async function request(path, query, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address(path, query), options).catch(() => {
    throw new Error("rtharmony does not answer; start `rtharmony play` again");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export async function whenAnalysed(onProgress) {
  for (;;) {
    const status = await (await request("/status")).json();
    song = status.song;
    onProgress(status);
    if (status.ready) return status;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}
