// Names of chords and keys, which come in ASCII, for the eye and for the ear.

const WORDS = {
  "#": "sharp", b: "flat", maj: "major", Maj: "major", m: "minor", dim: "diminished", aug: "augmented", "/": "over",
};

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "bold 100px system-ui, sans-serif";

export const widthInEms = (text) => ruler.measureText(text).width / 100;

export const engraved = (name) => name.replace(/#/g, "♯").replace(/b/g, "♭");

// "Bbm7/F" is "B flat minor 7 over F".
export function spoken(name) {
  const parts = name.replace("6/9", "6 9").match(/major|minor|[Mm]aj|dim|aug|sus|add|\d+|\S/g) ?? [];
  return parts.map((part) => WORDS[part] ?? part).join(" ");
}
