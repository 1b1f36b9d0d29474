// The dialog that offers each format.

import { add, byId } from "./dom.js";

// In the order in which they are offered. A format that is not here goes by its suffix, after these.
const TITLES = {
  ".sheet.txt": "Chord sheet",
  ".musicxml": "MusicXML, for notation programs",
  ".cho": "ChordPro, for song-book apps",
  ".mid": "MIDI chord track, for a DAW",
  ".jams": "JAMS",
  ".chords.lab": "Chord labels",
  ".keys.lab": "Key labels",
  ".sections.lab": "Section labels",
  ".beats": "Beats",
  ".key": "The key",
  ".txt": "Events as text",
  ".csv": "Events as CSV",
  ".jsonl": "Events as JSON lines",
};
const KEPT_MS = 60000; // for the browser to save the file

export function offerFormats(suffixes, download) {
  for (const suffix of new Set([...Object.keys(TITLES).filter((each) => suffixes.includes(each)), ...suffixes])) {
    const button = add(byId("formats"), "button", TITLES[suffix] ?? "", { value: suffix });
    add(button, "small", suffix);
    button.onclick = () => {
      byId("downloads").close();
      download(suffix);
    };
  }
}

export function saveAs(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}
