// The circle of fifths, with the key's chords and the sounding one marked.

import { add } from "./dom.js";
import { engraved } from "./names.js";

const MAJORS = ["C", "G", "D", "A", "E", "B", "F#", "Db", "Ab", "Eb", "Bb", "F"];
const MINORS = ["Am", "Em", "Bm", "F#m", "C#m", "G#m", "Ebm", "Bbm", "Fm", "Cm", "Gm", "Dm"];

const fifths = (pitchClass, minor) => ((pitchClass + (minor ? 3 : 0)) * 7) % 12;
const point = (radius, place) => [radius * Math.sin((place * Math.PI) / 6), -radius * Math.cos((place * Math.PI) / 6)];

function ring(svg, names, inner, outer, kind) {
  return names.map((name, place) => {
    const cell = add(svg, "g", "", { class: kind });
    const d =
      `M${point(outer, place - 0.5)} A${outer},${outer} 0 0 1 ${point(outer, place + 0.5)}` +
      `L${point(inner, place + 0.5)} A${inner},${inner} 0 0 0 ${point(inner, place - 0.5)}Z`;
    add(cell, "path", "", { d });
    add(cell, "text", engraved(name), { transform: `translate(${point((inner + outer) / 2, place)})` });
    return cell;
  });
}

export class Circle {
  constructor(svg) {
    this.rings = [ring(svg, MAJORS, 68, 100, "major"), ring(svg, MINORS, 38, 68, "minor")];
  }

  mark(style, test) {
    this.rings.forEach((cells, mode) => cells.forEach((cell, place) => cell.classList.toggle(style, test(mode, place))));
  }

  showChord({ root, minor }) {
    this.mark("sounding", (mode, place) => root >= 0 && mode === +minor && place === fifths(root, mode));
  }

  // With no key, nothing is marked.
  showKey(key) {
    const home = key ? fifths(key.tonic, key.mode) : NaN;
    this.mark("in-key", (_, place) => (place - home + 13) % 12 < 3);
    this.mark("tonic", (mode, place) => mode === key?.mode && place === home);
  }
}
