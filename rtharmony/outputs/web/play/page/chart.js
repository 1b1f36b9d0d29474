// The chart on the page: sections of bars, of which one is the current one.

import { add } from "./dom.js";
import { engraved, spoken, widthInEms } from "./names.js";

const BARS_TO_A_LINE = 4; // at least; a shorter line leaves the rest empty
const HANDS_OFF_MS = 4000; // the chart does not scroll itself for this long after the player has touched it

export const titleOf = ({ name, label }) => (name ? name[0].toUpperCase() + name.slice(1) : label);

// Each chord of a bar, with the number of beats that it lasts.
function runsOf(bar) {
  const runs = [];
  for (const beat of bar.beats) {
    if (runs.at(-1)?.name !== beat.name) runs.push({ name: beat.name, length: 0, corrected: false });
    runs.at(-1).length += 1;
    runs.at(-1).corrected ||= beat.corrected;
  }
  return runs;
}

export class Chart {
  // `actions` has go(bar), correct(bar), loopTo(bar), loop(section) and rename(section).
  constructor(element, actions) {
    Object.assign(this, { element, actions, sections: [], bars: [], beats: [], handledAt: -Infinity });
    for (const event of ["wheel", "touchmove", "pointerdown"]) {
      element.parentNode.addEventListener(event, () => (this.handledAt = performance.now()), { passive: true });
    }
    addEventListener("keydown", () => (this.handledAt = -Infinity), { capture: true });
  }

  draw(sections) {
    const focused = [...this.element.querySelectorAll("button")].indexOf(document.activeElement);
    this.element.replaceChildren();
    Object.assign(this, { sections, bars: [], beats: [], beat: undefined, loop: undefined });
    for (const section of sections) this.drawSection(section);
    this.element.querySelectorAll("button")[focused]?.focus({ preventScroll: true });
    if (this.bars.length) this.bars[0].element.tabIndex = 0;
  }

  drawSection(section) {
    const element = add(this.element, "section");
    section.bars = section.lines.flat();
    Object.assign(section, { start: section.bars[0].beats[0].time, end: section.bars.at(-1).end });
    const head = add(element, "div", "", { class: "head" });
    if (section.label) {
      const title = titleOf(section);
      const heading = add(head, "h2");
      const name = add(heading, "button", title, { class: "name", title: "Rename", "aria-label": `${title}: rename` });
      name.onclick = () => this.actions.rename(section);
      if (section.name) add(heading, "small", section.label);
      section.loopButton = add(head, "button", "Loop", { class: "loop", "aria-label": `Loop ${title}` });
      section.loopButton.onclick = () => this.actions.loop(section);
    }
    const lines = add(element, "div", "", { class: "lines" });
    for (const bars of section.lines) {
      const line = add(lines, "div", "", { class: "line" });
      line.style.setProperty("--bars", Math.max(BARS_TO_A_LINE, bars.length));
      for (const bar of bars) this.drawBar(Object.assign(bar, { section, start: bar.beats[0].time }), line);
    }
  }

  drawBar(bar, line) {
    const runs = runsOf(bar);
    bar.number = this.bars.push(bar);
    const words = runs.map(({ name }) => (name === "N.C." ? "no chord" : spoken(name))).join(", ");
    bar.element = add(line, "button", "", { class: "bar", tabindex: -1, "aria-label": `Bar ${bar.number}: ${words}` });
    bar.element.onclick = ({ shiftKey }) => (shiftKey ? this.actions.loopTo(bar) : this.actions.go(bar));
    bar.element.ondblclick = () => this.actions.correct(bar);
    if (bar.mark) add(bar.element, "small", bar.mark);
    const chords = add(bar.element, "span", "", { class: "chords" });
    const widths = runs.map(({ name }) => widthInEms(`${engraved(name)} `));
    chords.style.setProperty("--ems", widths.reduce((sum, width) => sum + width));
    chords.style.setProperty("--widest", Math.max(...widths));
    for (const { name, length, corrected } of runs) {
      add(chords, "span", engraved(name), { class: corrected ? "corrected" : "" }).style.flexGrow = length;
    }
    const ticks = add(bar.element, "span", "", { class: "ticks" });
    bar.beats.forEach((beat, place) => {
      const end = bar.beats[place + 1]?.time ?? bar.end;
      const changes = bar.beats[place - 1]?.name !== beat.name;
      Object.assign(beat, { bar, end, tick: add(ticks, "i", "", { class: changes ? "change" : "" }) });
      this.beats.push(beat);
    });
  }

  // The bar that the keys act on. Before the music it is the first, and after it the last.
  barAt(time) {
    return this.bars.findLast((bar) => bar.start <= time) ?? this.bars[0];
  }

  // Mark the beat at this time, and return whether it is another than before.
  follow(time) {
    const beat = this.beats.find((each) => each.time <= time && time < each.end) ?? null;
    if (beat === this.beat) return false;
    const before = this.beat;
    this.beat = beat;
    before?.tick.classList.remove("lit");
    beat?.tick.classList.add("lit");
    if (beat?.bar !== before?.bar) {
      before?.bar.element.removeAttribute("aria-current");
      if (beat) this.enter(beat.bar.element, before !== undefined);
    }
    return true;
  }

  // The bars are one stop for the Tab key, and the focus keeps up with the music.
  enter(element, mayScroll) {
    element.setAttribute("aria-current", "true");
    this.element.querySelector(".bar[tabindex='0']").tabIndex = -1;
    element.tabIndex = 0;
    if (document.activeElement.matches(".bar")) element.focus({ preventScroll: true });
    const handsOff = performance.now() - this.handledAt < HANDS_OFF_MS;
    if (mayScroll && !handsOff) element.scrollIntoView({ block: "nearest" }); // its scroll margin shows the next lines
  }

  showLoop(loop) {
    if (loop === this.loop) return;
    this.loop = loop;
    for (const section of this.sections) {
      section.loopButton?.setAttribute("aria-pressed", section.start === loop?.start && section.end === loop.end);
    }
    for (const bar of this.bars) bar.element.classList.toggle("looped", loop?.start <= bar.start && bar.start < loop.end);
  }
}
