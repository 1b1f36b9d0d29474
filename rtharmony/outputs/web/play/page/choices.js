// The player's choices. They live in the address, so a reload or a bookmark keeps them.

import { add, byId } from "./dom.js";

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
const signed = (number) => (number > 0 ? `+${number}` : `${number}`.replace("-", "−"));

const OPTIONS = {
  transpose: range(-11, 11).map((step) => [step, signed(step)]),
  capo: [[0, "None"], ["auto", "Easiest"], ...range(1, 11).map((fret) => [fret, fret])],
  shapes: [["guitar", "Guitar"], ["piano", "Piano"], ["none", "None"]],
  speed: range(5, 30).map((step) => [5 * step, `${5 * step}%`]),
};
const DEFAULTS = { transpose: "0", capo: "0", shapes: "guitar", speed: "100" };

export const choice = (name) => byId(name).value;

// `reactions` has a function for each choice.
export function offerChoices(reactions) {
  const query = new URLSearchParams(location.search);
  for (const [name, options] of Object.entries(OPTIONS)) {
    const select = byId(name);
    for (const [value, text] of options) add(select, "option", text, { value });
    select.value = query.get(name);
    select.value ||= DEFAULTS[name];
    select.onchange = () => {
      if (select.value === DEFAULTS[name]) query.delete(name);
      else query.set(name, select.value);
      history.replaceState(null, "", `/?${query}`.replace(/\?$/, ""));
      reactions[name]();
    };
  }
}

export function step(name, by) {
  const select = byId(name);
  select.selectedIndex = Math.min(select.length - 1, Math.max(0, select.selectedIndex + by));
  select.onchange();
}
