// The play-along page: it joins the chart, the audio and the controls.

import { address, request, whenAnalysed } from "./api.js";
import { stayAwake } from "./awake.js";
import { Chart } from "./chart.js";
import { choice, offerChoices, step } from "./choices.js";
import { add, byId, showText } from "./dom.js";
import { offerFormats, saveAs } from "./downloads.js";
import { Editor } from "./editor.js";
import { listenForKeys } from "./keys.js";
import { Player } from "./player.js";
import { drawShape } from "./shapes.js";

const NEWS_MS = 5000;

const player = new Player(byId("audio"), follow);
const chart = new Chart(byId("chart"), { go, loop, loopTo, correct, rename });
const editor = new Editor(chart, save);
let shown; // the chart as the server last gave it
let latestRequest = 0;
let newsTimer;

const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
const pitch = () => ({ transpose: choice("transpose"), capo: choice("capo") });
const currentBar = () => chart.barAt(player.time);

// News goes away by itself. Trouble stays until the next action.
function say(text, isTrouble = false) {
  clearTimeout(newsTimer);
  showText("message", text);
  byId("message").classList.toggle("trouble", isTrouble);
  if (!isTrouble) newsTimer = setTimeout(() => showText("message", ""), NEWS_MS);
}

async function attempt(action) {
  try {
    say("");
    await action();
  } catch (error) {
    say(`${error.message}.`, true);
  }
}

async function drawChart() {
  const mine = ++latestRequest;
  const answer = await (await request("/chart", pitch())).json();
  if (mine !== latestRequest) return;
  shown = answer;
  document.title = shown.title;
  for (const id of ["title", "artist", "remark"]) showText(id, shown[id]);
  byId("facts").replaceChildren();
  for (const fact of shown.facts) add(byId("facts"), "span", fact);
  byId("undo").disabled = !shown.canUndo;
  byId("loop").disabled = byId("correct").disabled = !shown.sections.length;
  chart.draw(shown.sections);
  drawShapes();
}

function drawShapes() {
  document.body.dataset.shapes = choice("shapes");
  byId("all-shapes").replaceChildren();
  for (const [name, shapes] of Object.entries(shown.shapes)) drawShape(byId("all-shapes"), name, shapes, choice("shapes"));
  follow();
  drawAhead();
}

function drawAhead() {
  const now = chart.beat?.name;
  const next = chart.beats.find((beat) => beat.time > player.time && beat.name !== now)?.name;
  for (const [id, name] of Object.entries({ now, next })) {
    byId(id).replaceChildren();
    if (name) drawShape(byId(id), name, shown.shapes[name], choice("shapes"));
  }
}

function follow() {
  const { currentTime, duration, paused } = player.audio;
  const place = `${clock(currentTime)} / ${clock(duration || 0)}`;
  showText("play", paused ? "Play" : "Pause");
  if (place !== byId("clock").textContent || paused) {
    showText("clock", place);
    Object.assign(byId("position"), { max: duration || 0, value: currentTime, ariaValueText: place });
  }
  byId("loop").ariaPressed = Boolean(player.loop);
  chart.showLoop(player.loop);
  if (chart.follow(player.time) && shown) drawAhead();
}

function go(place) {
  if (place) player.seek(place.start);
}

function goByBars(count) {
  const isBeforeMusic = player.time < chart.bars[0]?.start;
  go(chart.bars[isBeforeMusic ? count - 1 : chart.bars.indexOf(currentBar()) + count]);
}

// Back goes first to the start of the section that is playing.
function goBySections(count) {
  const bar = currentBar();
  const isInside = count < 0 && bar !== bar?.section.bars[0];
  go(chart.sections[chart.sections.indexOf(bar?.section) + (isInside ? 0 : count)]);
}

function loop(section) {
  if (!section) return;
  const { start, end } = section;
  player.setLoop(start === player.loop?.start && end === player.loop.end ? null : { start, end });
}

// Loop the bars between this one and the loop's first, or the current one.
function loopTo(bar) {
  if (!bar) return;
  const anchor = chart.barAt(player.loop?.start ?? player.time);
  player.setLoop({ start: Math.min(anchor.start, bar.start), end: Math.max(anchor.end, bar.end) });
}

function lengthenLoop(count) {
  const last = chart.bars.findLastIndex((bar) => bar.start < player.loop?.end);
  loopTo(player.loop ? chart.bars[last + count] : currentBar());
}

function correct(bar) {
  if (bar) editor.correct(bar);
}

function rename(section) {
  if (section?.label) editor.rename(section);
}

async function save(changes, onSaved) {
  const remarks = await (await request("/edit", { shift: shown.shift }, changes)).json();
  onSaved();
  await attempt(async () => {
    await drawChart();
    say(["Saved.", ...remarks].join(" "));
  });
}

async function undo() {
  await request("/undo", {}, {});
  await drawChart();
  say("Undone.");
}

function connectControls(status) {
  const buttons = {
    play: () => attempt(() => player.toggle()),
    loop: () => (player.loop ? player.setLoop(null) : loop(currentBar()?.section)),
    correct: () => correct(currentBar()),
    undo: () => attempt(undo),
    download: () => byId("downloads").showModal(),
    help: () => byId("keys").showModal(),
    print: () => print(),
  };
  for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
  for (const button of document.querySelectorAll(".close")) button.onclick = () => button.closest("dialog").close();
  byId("position").oninput = ({ target }) => player.seek(target.valueAsNumber);
  byId("audio").addEventListener("error", () => say("The audio has stopped coming. Is rtharmony still running?", true));
  offerFormats(status.formats, (format) =>
    attempt(async () => saveAs(status.stem + format, await (await request("/download", { format, ...pitch() })).blob())),
  );
  listenForKeys({
    " ": buttons.play,
    arrowleft: ({ shiftKey }) => (shiftKey ? lengthenLoop(-1) : goByBars(-1)),
    arrowright: ({ shiftKey }) => (shiftKey ? lengthenLoop(1) : goByBars(1)),
    "[": () => goBySections(-1),
    "]": () => goBySections(1),
    home: () => go({ start: 0 }),
    "-": () => step("speed", -1),
    "+": () => step("speed", 1),
    "=": () => step("speed", 1),
    l: buttons.loop,
    e: buttons.correct,
    r: () => rename(currentBar()?.section),
    "?": buttons.help,
    undo: buttons.undo,
  });
}

const setSpeed = () => player.setSpeed(choice("speed") / 100);
const redraw = () => attempt(drawChart);
offerChoices({ transpose: redraw, capo: redraw, shapes: drawShapes, speed: setSpeed });
setSpeed();

attempt(async () => {
  const status = await whenAnalysed(({ file, share }) => {
    showText("title", file);
    byId("progress").value = share;
  });
  await Promise.all([drawChart(), player.load(address("/audio"))]);
  connectControls(status);
  document.body.classList.remove("analysing");
  stayAwake(document.createElement("button")); // loopback is offered a wake lock, so no tap is asked for
});
