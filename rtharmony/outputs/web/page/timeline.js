// The recent chords as blocks that scroll to the left. A block is as wide as its name, and then grows with time, so
// the shortest chord can be read. At the strip's two ends, a name is shown whole or not at all.

import { add } from "./dom.js";
import { widthInEms } from "./names.js";

const EMS_PER_SECOND = 1.6;
const MOST_BLOCKS = 64;
const MARGIN_EMS = 0.5;
const ENTRY_MS = 150; // a new block takes this long to make room for its name
const MOST_AHEAD_S = 0.2; // of the last meters

export class Timeline {
  constructor(element) {
    this.element = element;
    this.clear();
    new ResizeObserver(() => {
      this.em = parseFloat(getComputedStyle(element).fontSize);
      this.width = element.clientWidth;
    }).observe(element);
    const scroll = () => {
      if (this.width) this.draw();
      requestAnimationFrame(scroll);
    };
    scroll();
  }

  clear() {
    this.blocks = [];
    this.element.replaceChildren();
    this.clock = { time: 0, at: 0, running: false };
  }

  tick(time) {
    this.clock = { time, at: performance.now(), running: true };
  }

  pause() {
    this.clock.running = false;
  }

  add({ time, emitted }, name, colour) {
    const respelled = this.blocks.at(-1)?.time === time ? this.blocks.pop() : null; // for a new key
    respelled?.box.remove();
    const box = add(this.element, "div", "", { class: "unnamed" });
    add(box, "span", name);
    box.style.background = colour;
    const ems = name ? widthInEms(name) + MARGIN_EMS : 0;
    this.blocks.push({ time, box, ems, addedAt: respelled?.addedAt ?? performance.now() });
    if (this.blocks.length > MOST_BLOCKS) this.blocks.shift().box.remove();
    this.clock.time = Math.max(this.clock.time, emitted);
  }

  draw() {
    const { time, at, running } = this.clock;
    let end = time + (running ? Math.min(MOST_AHEAD_S, (performance.now() - at) / 1000) : 0);
    let right = this.width;
    for (const { time, box, ems, addedAt } of [...this.blocks].reverse()) {
      const entered = Math.min(1, (performance.now() - addedAt) / ENTRY_MS);
      const width = Math.min(right, (ems * entered + Math.max(0, end - time) * EMS_PER_SECOND) * this.em);
      [right, end] = [right - width, time];
      box.style.left = `${right}px`;
      box.style.width = `${width}px`;
      box.classList.toggle("unnamed", width < ems * this.em);
    }
  }
}
