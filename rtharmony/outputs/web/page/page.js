// The live page and the overlay: what each of the session's messages does to them.

import { stayAwake } from "./awake.js";
import { Circle } from "./circle.js";
import { add, byId, showText } from "./dom.js";
import { Health } from "./health.js";
import { connect } from "./link.js";
import { engraved, spoken, widthInEms } from "./names.js";
import { Timeline } from "./timeline.js";

const NOTES = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];
const NO_CHORD = { root: -1, numeral: "", notes: [] };
const METER_RANGE_DB = 60;
const BEATS_SHOWN = 2.5; // the lamps go out when no beat has come for this many

const root = document.documentElement;
const circle = new Circle(byId("circle"));
const timeline = new Timeline(byId("timeline"));
const bars = NOTES.map((note) => {
  const column = add(byId("chroma"), "div");
  add(column, "i");
  add(column, "span", engraved(note));
  return column;
});
const health = new Health(pause);
const words = { key: "", chord: "" };
let caughtUp = false; // with the messages from before the page connected
let latency = 0;
let song = 0;
let beatTimer;

// The style sheet shrinks a text that is too wide for its place.
function showFitted(id, text) {
  byId(id).textContent = text;
  byId(id).style.setProperty("--ems", widthInEms(text) || 1);
}

function announce(news = {}) {
  Object.assign(words, news);
  if (!caughtUp) return;
  showText("spoken-key", words.key);
  showText("spoken-chord", words.chord);
}

function showChord(chord) {
  const sounding = chord.root >= 0;
  showFitted("chord", sounding ? engraved(chord.name) : "no chord");
  showFitted("numeral", engraved(chord.numeral));
  announce({ chord: sounding ? spoken(chord.name) : "no chord" });
  root.style.setProperty("--accent", sounding ? chord.colour : "var(--faint)");
  root.classList.toggle("no-chord", !sounding);
  circle.showChord(chord);
  bars.forEach((bar, note) => bar.classList.toggle("sounding", chord.notes.includes(note)));
}

function showKey(key) {
  byId("key").textContent = engraved(key?.name ?? "");
  byId("camelot").textContent = key?.camelot ?? "";
  announce({ key: key ? `Key: ${spoken(key.name)}` : "" });
  circle.showKey(key);
}

function showGuess({ name = "", colour = "", count = 0 }) {
  byId("guess").hidden = !name;
  byId("guess").style.color = colour;
  showFitted("next", name && `${engraved(name)}?`);
  byId("count-in").replaceChildren();
  for (let beat = 0; beat < count; beat++) add(byId("count-in"), "b");
  byId("count-in").setAttribute("aria-label", count ? `${count} to go` : "");
}

function showSection(label) {
  byId("section").replaceChildren();
  if (!label) return;
  add(byId("section"), "small", "section ");
  add(byId("section"), "b", label);
}

function showLevel(decibels, clipping) {
  const share = Math.min(1, Math.max(0, 1 + decibels / METER_RANGE_DB));
  byId("level").firstChild.style.transform = `scaleX(${share})`;
  byId("level").classList.toggle("clipping", clipping);
  byId("level").setAttribute("aria-valuenow", Math.round(decibels));
}

function loseBeat() {
  byId("beat").classList.add("lost");
}

function pause() {
  loseBeat();
  timeline.pause();
  showLevel(-100, false);
}

function forgetSong() {
  showChord(NO_CHORD);
  showKey(null);
  showGuess({});
  showSection("");
  timeline.clear();
  for (const id of ["pinned", "advice"]) byId(id).replaceChildren();
}

const handlers = {
  heartbeat() {
    caughtUp = true;
    announce();
  },
  chord(chord) {
    showChord(chord);
    if (chord.root >= 0) timeline.add(chord, engraved(chord.name), chord.colour);
    else timeline.add(chord, "", "none");
  },
  key: showKey,
  beat({ position, meter, bpm }) {
    const lamps = byId("lamps");
    lamps.replaceChildren();
    for (let place = 1; place <= meter; place++) add(lamps, "i").classList.toggle("lit", place === position);
    lamps.setAttribute("aria-label", `Beat ${position} of ${meter}`);
    byId("bpm").firstChild.textContent = Math.round(bpm);
    byId("beat").classList.remove("lost");
    root.classList.add("with-beats");
    clearTimeout(beatTimer);
    beatTimer = setTimeout(loseBeat, (BEATS_SHOWN * 60000) / bpm);
  },
  guess(guess) {
    root.classList.add("with-form");
    showGuess(guess);
  },
  section({ label }) {
    root.classList.add("with-form");
    showSection(label);
  },
  song({ number, key_is_pinned }) {
    if (song && number !== song) forgetSong();
    song = number;
    byId("pinned").textContent = key_is_pinned ? "pinned" : "";
  },
  status(status) {
    health.stated(status.state);
    byId("source").textContent = status.source;
    latency = status.latency_ms;
  },
  meters(meters) {
    health.metered(meters.warning);
    timeline.tick(meters.time);
    bars.forEach((bar, note) => (bar.firstChild.style.transform = `scaleY(${Math.max(0.02, meters.chroma[note])})`));
    showLevel(meters.level_db, meters.warning === "clipping");
    const cents = Math.round(meters.tuning_cents);
    byId("details").textContent = `${cents < 0 ? "−" : "+"}${Math.abs(cents)} cents · ${latency} ms`;
    const hz = meters.better_tuning_hz;
    showText("advice", hz ? `near a quarter tone: try --tuning ${hz}` : "");
  },
};

const isOverlay = location.pathname === "/overlay";
root.classList.toggle("overlay", isOverlay);
if (!isOverlay) stayAwake(byId("awake"));

// The last picture stays, dimmed, until there is another session to show.
connect(`ws://${location.host}/events`, {
  opened() {
    [song, caughtUp] = [0, false];
    forgetSong();
    health.stated("connecting");
  },
  received: (message) => handlers[message.type]?.(message),
  lost: () => health.lost(),
});
