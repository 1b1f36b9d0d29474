// Text reaches a page only through textContent and attributes, so it stays text.

export const byId = (id) => document.getElementById(id);

// The child is HTML or SVG, as its parent is.
export function add(parent, tag, text = "", attributes = {}) {
  const namespace = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const child = parent.appendChild(document.createElementNS(namespace, tag));
  child.textContent = text;
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return child;
}

// A screen reader speaks a live region each time that it is set.
export function showText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}
