// Shortcuts. A key that the focused control uses itself is left to it.

const ARROWS = ["ArrowLeft", "ArrowRight", "Home"];

// A control that was clicked keeps the focus, but the player who then presses Space means play.
let pointed = false;

function isTaken({ key, target }) {
  if (document.querySelector("dialog[open]")) return true;
  if (key === " ") return target.matches("button:not(.bar), select") && !pointed;
  return ARROWS.includes(key) && target.matches("select") && !pointed;
}

// `actions` goes by a key's lower-case name, or by "undo".
export function listenForKeys(actions) {
  addEventListener("pointerdown", () => (pointed = true));
  addEventListener("keydown", (event) => {
    if (event.key === "Tab") pointed = false;
    const isCommand = (event.ctrlKey && !event.altKey) || event.metaKey; // Ctrl with Alt is AltGr, which types [ and ]
    const name = event.key.toLowerCase();
    const action = isCommand ? name === "z" && !event.shiftKey && actions.undo : actions[name];
    if (!action || isTaken(event) || (event.altKey && ARROWS.includes(event.key))) return;
    event.preventDefault();
    action(event);
  });
}
