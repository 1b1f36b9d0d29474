// Everything from the socket reaches the page through textContent, so text stays text.

import { stayAwake } from "./awake.js";
import { Timeline, widthInEms } from "./timeline.js";

const NOTES = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];
const MAJORS = ["C", "G", "D", "A", "E", "B", "F#", "Db", "Ab", "Eb", "Bb", "F"];
const MINORS = ["Am", "Em", "Bm", "F#m", "C#m", "G#m", "Ebm", "Bbm", "Fm", "Cm", "Gm", "Dm"];
const METER_RANGE_DB = 60;
const BEATS_SHOWN = 2.5; // the lamps go out when no beat has come for this many

const byId = (id) => document.getElementById(id);
const engraved = (name) => name.replace(/#/g, "♯").replace(/b/g, "♭");
const fifths = (pitchClass, minor) => ((pitchClass + (minor ? 3 : 0)) * 7) % 12;

const timeline = new Timeline(byId("timeline"));
let latency = 0;
let song = 0;
let stopped = false;
let beatTimer;

function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  child.textContent = text;
  return child;
}

function ring(names, inner, outer, kind) {
  const point = (radius, place) => [radius * Math.sin((place * Math.PI) / 6), -radius * Math.cos((place * Math.PI) / 6)];
  return names.map((name, place) => {
    const cell = add(byId("circle"), "g");
    cell.classList.add(kind);
    add(cell, "path").setAttribute(
      "d",
      `M${point(outer, place - 0.5)} A${outer},${outer} 0 0 1 ${point(outer, place + 0.5)}` +
        `L${point(inner, place + 0.5)} A${inner},${inner} 0 0 0 ${point(inner, place - 0.5)}Z`,
    );
    add(cell, "text", engraved(name)).setAttribute("transform", `translate(${point((inner + outer) / 2, place)})`);
    return cell;
  });
}

const rings = [ring(MAJORS, 68, 100, "major"), ring(MINORS, 38, 68, "minor")];
const bars = NOTES.map((note) => {
  const column = add(byId("chroma"), "div");
  add(column, "i");
  add(column, "span", engraved(note));
  return column;
});

function mark(style, test) {
  rings.forEach((cells, mode) => cells.forEach((cell, place) => cell.classList.toggle(style, test(mode, place))));
}

// A screen reader speaks a status each time that it is set.
function showText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function showStatus(text, good) {
  showText("status", text);
  byId("status").classList.toggle("good", good);
}

function showChord(chord) {
  const sounding = chord.root >= 0;
  const name = sounding ? engraved(chord.name) : "–";
  byId("chord").textContent = name;
  byId("chord").style.setProperty("--ems", widthInEms(name));
  byId("numeral").textContent = engraved(chord.numeral);
  document.documentElement.style.setProperty("--accent", sounding ? chord.colour : "#97a0b3");
  mark("sounding", (mode, place) => sounding && mode === +chord.minor && place === fifths(chord.root, mode));
  bars.forEach((bar, note) => bar.classList.toggle("sounding", chord.notes.includes(note)));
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
  showChord({ root: -1, numeral: "", notes: [] });
  timeline.clear();
  for (const id of ["key", "camelot", "pinned", "advice"]) byId(id).replaceChildren();
  for (const style of ["in-key", "tonic"]) mark(style, () => false);
}

const handlers = {
  chord(chord) {
    showChord(chord);
    if (chord.root >= 0) timeline.add(chord, engraved(chord.name), chord.colour);
    else timeline.add(chord, "", "none");
  },
  key(key) {
    const home = fifths(key.tonic, key.mode);
    byId("key").textContent = engraved(key.name);
    byId("camelot").textContent = key.camelot;
    mark("in-key", (_, place) => (place - home + 13) % 12 < 3);
    mark("tonic", (mode, place) => mode === key.mode && place === home);
  },
  beat({ position, meter, bpm }) {
    const lamps = byId("lamps");
    lamps.replaceChildren();
    for (let place = 1; place <= meter; place++) add(lamps, "i").classList.toggle("lit", place === position);
    lamps.setAttribute("aria-label", `Beat ${position} of ${meter}`);
    byId("bpm").textContent = `${Math.round(bpm)} bpm`;
    byId("beat").hidden = false;
    byId("beat").classList.remove("lost");
    clearTimeout(beatTimer);
    beatTimer = setTimeout(loseBeat, (BEATS_SHOWN * 60000) / bpm);
  },
  song({ number, key_is_pinned }) {
    if (song && number !== song) forgetSong();
    song = number;
    byId("pinned").textContent = key_is_pinned ? "pinned" : "";
  },
  status(status) {
    showStatus(status.state, status.state === "listening");
    byId("source").textContent = status.source;
    latency = status.latency_ms;
    stopped = status.state === "stopped";
    pause();
  },
  meters(meters) {
    timeline.tick(meters.time);
    bars.forEach((bar, note) => (bar.firstChild.style.transform = `scaleY(${Math.max(0.02, meters.chroma[note])})`));
    showLevel(meters.level_db, meters.warning === "clipping");
    showStatus(meters.warning || "listening", !meters.warning);
    const cents = Math.round(meters.tuning_cents);
    byId("details").textContent = `${cents < 0 ? "−" : "+"}${Math.abs(cents)} cents · ${latency} ms`;
    const hz = meters.better_tuning_hz;
    showText("advice", hz ? `near a quarter tone: try --tuning ${hz}` : "");
  },
};

// The last picture stays until there is another session to show.
function connect() {
  const socket = new WebSocket(`ws://${location.host}/events`);
  socket.onopen = () => {
    [song, stopped] = [0, false];
    forgetSong();
  };
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    handlers[message.type]?.(message);
  };
  socket.onclose = () => {
    pause();
    showStatus(stopped ? "stopped" : "reconnecting", false);
    setTimeout(connect, 700);
  };
}

const isOverlay = location.pathname === "/overlay";
document.documentElement.classList.toggle("overlay", isOverlay);
if (!isOverlay) stayAwake(byId("awake"));
connect();
