// Whether what the page shows is still true. If it is not, the page is "stale", and a banner says why.

import { byId, showText } from "./dom.js";
import { QUIET_MS } from "./link.js";

const BANNERS = {
  connecting: "Connecting",
  reconnecting: "No connection to rtharmony. Reconnecting",
  stopped: "Stopped",
  "input-lost": "The input is lost. Waiting for it",
  "no input": "No input is arriving",
};

export class Health {
  constructor(onStale) {
    this.onStale = onStale;
    this.show("connecting");
  }

  // The session's own word: listening, input-lost or stopped.
  stated(state) {
    this.stopped = state === "stopped";
    if (state === "listening") this.metered("");
    else this.show(state);
  }

  // Meters come many times a second for as long as the input does.
  metered(warning) {
    this.show(warning || "listening");
    this.watchdog = setTimeout(() => this.show("no input"), QUIET_MS);
  }

  lost() {
    this.show(this.stopped ? "stopped" : "reconnecting");
  }

  show(status) {
    clearTimeout(this.watchdog);
    const banner = BANNERS[status] ?? "";
    showText("status", status);
    byId("status").classList.toggle("good", status === "listening");
    byId("banner").textContent = banner;
    document.documentElement.classList.toggle("stale", banner !== "");
    if (banner) this.onStale();
  }
}
