// The recent chords as blocks that scroll to the left. A name is shown whole or not at all.

const EMS_PER_SECOND = 3.6;
const MOST_BLOCKS = 64;
const MARGIN_EMS = 0.5;
const TURNED_EMS = 0.8; // the line height of a name that is turned on its side, at the size that style.css gives it
const TURNED_SCALE = 0.65;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "bold 100px system-ui, sans-serif";

export const widthInEms = (text) => ruler.measureText(text).width / 100;

export class Timeline {
  constructor(element) {
    this.element = element;
    this.clear();
    new ResizeObserver(() => {
      this.em = parseFloat(getComputedStyle(element).fontSize);
      [this.width, this.height] = [element.clientWidth, element.clientHeight];
    }).observe(element);
    const scroll = () => {
      this.draw();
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
    if (this.blocks.at(-1)?.time === time) this.blocks.pop().box.remove(); // the same chord, spelled for a new key
    const box = this.element.appendChild(document.createElement("div"));
    box.appendChild(document.createElement("span")).textContent = name;
    box.style.background = colour;
    this.blocks.push({ time, box, ems: widthInEms(name) });
    if (this.blocks.length > MOST_BLOCKS) this.blocks.shift().box.remove();
    this.clock.time = Math.max(this.clock.time, emitted);
  }

  draw() {
    const { time, at, running } = this.clock;
    const now = time + (running ? Math.min(0.2, (performance.now() - at) / 1000) : 0);
    const x = (then) => Math.max(0, this.width - (now - then) * EMS_PER_SECOND * this.em);
    this.blocks.forEach(({ time, box, ems }, index) => {
      const width = Math.max(0, x(this.blocks[index + 1]?.time ?? now) - x(time));
      box.style.left = `${x(time)}px`;
      box.style.width = `${width}px`;
      const fit = this.fit(ems, width / this.em, index === this.blocks.length - 1 || x(time) === 0);
      if (box.className !== fit) box.className = fit;
    });
  }

  // A block at either end is still changing its width, and its name would spin.
  fit(nameEms, blockEms, changing) {
    if (nameEms + MARGIN_EMS <= blockEms) return "upright";
    const fitsTurned = TURNED_EMS <= blockEms && nameEms * TURNED_SCALE <= this.height / this.em;
    return fitsTurned && !changing ? "turned" : "unnamed";
  }
}
