// A chord's shape as a picture: a guitar's chord box, or two octaves of piano keys.

import { add } from "./dom.js";
import { engraved, spoken, widthInEms } from "./names.js";

const FRETS = 4;
const NOTES = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];
const WHITE_KEYS = [0, 2, 4, 5, 7, 9, 11, 12, 14, 16, 17, 19, 21, 23];

function guitar(svg, { frets, barre }) {
  const stopped = frets.filter(Boolean);
  const first = Math.max(0, ...stopped) > FRETS ? Math.min(...stopped) : 1;
  const x = (string) => 18 + 10 * string;
  const y = (fret) => 19 + 13 * (fret - first); // of a finger; the wires lie half-way between
  svg.setAttribute("viewBox", "0 0 86 68");
  frets.forEach((_, string) => add(svg, "path", "", { d: `M${x(string)} 12.5v${13 * FRETS}` }));
  for (let wire = 0; wire <= FRETS; wire++) add(svg, "path", "", { d: `M18 ${12.5 + 13 * wire}h50` });
  if (first === 1) add(svg, "path", "", { d: "M17.5 12h51", class: "nut" });
  else add(svg, "text", first, { x: 12, y: y(first) + 3.5 });
  if (barre) {
    const [low, high] = [frets.indexOf(barre), frets.lastIndexOf(barre)];
    add(svg, "path", "", { d: `M${x(low)} ${y(barre)}H${x(high)}`, class: "barre" });
  }
  frets.forEach((fret, string) => {
    if (fret === null) add(svg, "path", "", { d: `M${x(string) - 3} 2l6 6m0 -6l-6 6` });
    else if (fret === 0) add(svg, "circle", "", { cx: x(string), cy: 5, r: 3 });
    else add(svg, "circle", "", { cx: x(string), cy: y(fret), r: 4, class: "finger" });
  });
  return `frets from the low E: ${frets.map((fret) => fret ?? "x").join(" ")}`;
}

function piano(svg, { keys }) {
  svg.setAttribute("viewBox", "-1 -1 142 52");
  const left = (key) => 10 * WHITE_KEYS.findLastIndex((white) => white <= key);
  const blackKeys = WHITE_KEYS.map((white) => white + 1).filter((key) => key < 24 && !WHITE_KEYS.includes(key));
  for (const key of WHITE_KEYS) add(svg, "rect", "", { x: left(key), width: 10, height: 50, class: "white" });
  for (const key of blackKeys) add(svg, "rect", "", { x: left(key) + 6.5, width: 7, height: 30, class: "black" });
  for (const key of keys) {
    const place = WHITE_KEYS.includes(key) ? { cx: left(key) + 5, cy: 42 } : { cx: left(key) + 10, cy: 23 };
    add(svg, "circle", "", { ...place, r: 4, class: "pressed" });
  }
  return `keys: ${keys.map((key) => spoken(NOTES[key % 12])).join(", ")}`;
}

// `shapes` is the chord's, or undefined for no chord. `instrument` is guitar, piano or none.
export function drawShape(parent, name, shapes, instrument) {
  const shape = shapes?.[instrument];
  const figure = add(parent, "figure", "", { class: instrument });
  const caption = add(figure, "figcaption", engraved(shape?.name ?? name));
  caption.style.setProperty("--ems", widthInEms(caption.textContent));
  if (!shape) return;
  if (shape.name !== name) add(caption, "small", `for ${engraved(name)}`);
  const svg = add(figure, "svg", "", { role: "img" });
  svg.setAttribute("aria-label", { guitar, piano }[instrument](svg, shape));
}
