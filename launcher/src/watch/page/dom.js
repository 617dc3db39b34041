// Builds elements and formats values. Names only ever become text nodes, never markup.

const SVG = "http://www.w3.org/2000/svg";

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const find = (selector) => document.querySelector(selector);

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(SVG, tag), attributes, children);

/** The `d` attribute of a line through these points. */
export const line = (points) =>
  `M${points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join("L")}`;

export function label(node, lengthMax = 20) {
  const letters = [...(node.alias || node.name)];
  return letters.length > lengthMax ? `${letters.slice(0, lengthMax - 1).join("")}…` : letters.join("");
}

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export const rounded = (number) => number.toLocaleString("en", { maximumSignificantDigits: 3 });

export function duration(us) {
  if (us < 1e3) return `${rounded(us)} µs`;
  return us < 1e6 ? `${rounded(us / 1e3)} ms` : `${rounded(us / 1e6)} s`;
}

/** Amounts arrive as exact decimal text. This shortens one for a table. */
export function money(text) {
  const digits = Number(text) < 1 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 2 };
  return Number(text).toLocaleString("en", digits);
}
