// Everything from the socket reaches the page through textContent, so text stays text.

const NOTES = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];
const MAJORS = ["C", "G", "D", "A", "E", "B", "F#", "Db", "Ab", "Eb", "Bb", "F"];
const MINORS = ["Am", "Em", "Bm", "F#m", "C#m", "G#m", "Ebm", "Bbm", "Fm", "Cm", "Gm", "Dm"];
const SECONDS_PER_PIXEL = 1 / 70;

const byId = (id) => document.getElementById(id);
const engraved = (name) => name.replace(/#/g, "♯").replace(/(?<=[A-G7])b|^b/g, "♭");
const fifths = (pitchClass, minor) => ((pitchClass + (minor ? 3 : 0)) * 7) % 12;
const isMinor = (chord) => /:(min|dim|hdim)/.test(chord.label);
const colour = (chord) => `hsl(${fifths(chord.root, isMinor(chord)) * 30 + 190} 75% ${isMinor(chord) ? 62 : 74}%)`;

let chords = [];
let clock = { time: 0, at: 0, running: false };
let latency = 0;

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

function showStatus(text, good) {
  byId("status").textContent = text;
  byId("status").classList.toggle("good", good);
}

const handlers = {
  chord(chord) {
    const sounding = chord.root >= 0;
    const name = sounding ? engraved(chord.name) : "–";
    byId("chord").textContent = name;
    byId("chord").style.setProperty("--letters", Math.max(3, name.length));
    byId("numeral").textContent = engraved(chord.numeral);
    document.documentElement.style.setProperty("--accent", sounding ? colour(chord) : "#97a0b3");
    mark("sounding", (mode, place) => sounding && mode === +isMinor(chord) && place === fifths(chord.root, mode));
    bars.forEach((bar, note) => bar.classList.toggle("sounding", chord.notes.includes(note)));
    if (chords.at(-1)?.time === chord.time) chords.pop().block.remove(); // the same chord, spelled for a new key
    const block = add(byId("timeline"), "div", sounding ? name : "");
    block.style.background = sounding ? colour(chord) : "none";
    chords.push({ time: chord.time, block });
    if (chords.length > 64) chords.shift().block.remove();
    clock.time = Math.max(clock.time, chord.emitted);
  },
  key(key) {
    const home = fifths(key.tonic, key.mode);
    byId("key").textContent = engraved(key.name);
    byId("camelot").textContent = key.camelot;
    mark("in-key", (_, place) => (place - home + 13) % 12 < 3);
    mark("tonic", (mode, place) => mode === key.mode && place === home);
  },
  status(status) {
    showStatus(status.state, status.state === "listening");
    byId("source").textContent = status.source;
    latency = status.latency_ms;
    clock.running = false;
  },
  meters(meters) {
    clock = { time: meters.time, at: performance.now(), running: true };
    bars.forEach((bar, note) => (bar.firstChild.style.transform = `scaleY(${Math.max(0.02, meters.chroma[note])})`));
    showStatus(meters.warning || "listening", !meters.warning);
    const cents = Math.round(meters.tuning_cents);
    byId("details").textContent = `${cents < 0 ? "−" : "+"}${Math.abs(cents)} cents · ${latency} ms`;
  },
};

function scroll() {
  const now = clock.time + (clock.running ? Math.min(0.2, (performance.now() - clock.at) / 1000) : 0);
  const width = byId("timeline").clientWidth;
  const x = (time) => Math.max(-2, width - (now - time) / SECONDS_PER_PIXEL);
  chords.forEach(({ time, block }, index) => {
    block.style.left = `${x(time)}px`;
    block.style.width = `${Math.max(0, x(chords[index + 1]?.time ?? now) - x(time))}px`;
  });
  requestAnimationFrame(scroll);
}

function forget() {
  clock = { time: 0, at: 0, running: false };
  handlers.chord({ root: -1, label: "N", numeral: "", notes: [], time: 0, emitted: 0 });
  chords = [];
  for (const id of ["timeline", "key", "camelot"]) byId(id).replaceChildren();
  for (const style of ["in-key", "tonic"]) mark(style, () => false);
}

function connect() {
  const socket = new WebSocket(`ws://${location.host}/events`);
  socket.onopen = forget;
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    handlers[message.type]?.(message);
  };
  socket.onclose = () => {
    forget();
    showStatus("reconnecting", false);
    setTimeout(connect, 700);
  };
}

document.documentElement.classList.toggle("overlay", location.pathname === "/overlay");
connect();
scroll();
