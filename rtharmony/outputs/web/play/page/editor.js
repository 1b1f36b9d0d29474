// The dialog in which a bar's chords or a section's name are corrected.

import { titleOf } from "./chart.js";
import { add, byId } from "./dom.js";

const LONGEST_NAME = 40;

const namesIn = (bar) => bar.beats.map((beat) => beat.name).join();
const theOthers = (count, thing) => (count === 1 ? `the other ${thing}` : `the ${count} other ${thing}s`);

function field(label, value, attributes = {}) {
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  return Object.assign(add(add(byId("fields"), "label", label), "input", "", { ...plain, ...attributes }), { value });
}

export class Editor {
  // `save` takes { chords, sections }, lists of { start, end, name }. A name of null restores the analysed one.
  constructor(chart, save) {
    Object.assign(this, { chart, save });
  }

  correct(bar) {
    const { section } = bar;
    const place = section.bars.indexOf(bar);
    const alike = this.chart.sections
      .filter((other) => other !== section && other.label === section.label)
      .map((other) => other.bars[place])
      .filter((other) => other && namesIn(other) === namesIn(bar));
    byId("fields").replaceChildren();
    const inputs = bar.beats.map(({ name }, beat) => {
      const label = bar.beats.length > 1 ? `Beat ${beat + 1}` : "Chord";
      return field(label, name === bar.beats[beat - 1]?.name ? "" : name, beat ? { placeholder: "/" } : { required: "" });
    });
    const chordOn = (beat) => inputs[beat].value.trim().replace(/^[/.]$/, "") || (beat ? chordOn(beat - 1) : "");
    const changes = ({ beats }) => {
      const spans = [];
      beats.forEach(({ time, end, name }, beat) => {
        if (chordOn(beat) === name) return;
        if (spans.at(-1)?.end === time && spans.at(-1).name === chordOn(beat)) spans.at(-1).end = end;
        else spans.push({ start: time, end, name: chordOn(beat) });
      });
      return spans;
    };
    this.open({
      title: `Bar ${bar.number}`,
      hint: "Write Am7, F#/A# or N.C., as the chart shows them. An empty beat holds the chord before it.",
      kind: "chords",
      places: [bar, ...alike],
      offer: `Also this bar in ${theOthers(alike.length, "like section")}`,
      isCorrected: bar.beats.some((beat) => beat.corrected),
      changes,
    });
  }

  rename(section) {
    const { label, name } = section;
    const alike = this.chart.sections.filter((other) => other !== section && other.label === label && other.name === name);
    byId("fields").replaceChildren();
    const input = field("Name", name, { list: "section-names", maxlength: LONGEST_NAME });
    this.open({
      title: `Section ${label}`,
      hint: "",
      kind: "sections",
      places: [section, ...alike],
      offer: `Also ${theOthers(alike.length, "section")} called ${titleOf(section)}`,
      isCorrected: section.renamed,
      changes: ({ start, end }) => (input.value === name ? [] : [{ start, end, name: input.value }]),
    });
  }

  // The first of `places` is the one that was chosen. If a save fails, the dialog stays open with what was typed.
  open({ title, hint, kind, places, offer, isCorrected, changes }) {
    const [dialog, everywhere] = [byId("editor"), byId("alike").querySelector("input")];
    const submit = async (changesOf) => {
      const chosen = everywhere.checked ? places : places.slice(0, 1);
      try {
        await this.save({ chords: [], sections: [], [kind]: chosen.flatMap(changesOf) }, () => dialog.close());
      } catch (error) {
        byId("problem").textContent = `Not saved: ${error.message}.`;
      }
    };
    byId("editor-title").textContent = title;
    byId("hint").textContent = hint;
    byId("problem").textContent = "";
    byId("alike").hidden = places.length === 1;
    byId("alike").querySelector("span").textContent = offer;
    everywhere.checked = kind === "sections";
    byId("restore").hidden = !isCorrected;
    byId("restore").onclick = () => submit(({ start, end }) => [{ start, end, name: null }]);
    dialog.querySelector("form").onsubmit = (event) => {
      event.preventDefault();
      submit(changes);
    };
    dialog.showModal();
    byId("fields").querySelector("input").select();
  }
}
