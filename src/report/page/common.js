// What all parts of the page share. Times are in nanoseconds.
// Names enter the page only as text nodes and attribute values, never as markup.

const traces = JSON.parse(document.getElementById("data").textContent);
const find = (selector) => document.querySelector(selector);
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}
const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function unitOf(time) {
  const units = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"]];
  return units.find(([size]) => Math.abs(time) >= size) ?? [1, "ns"];
}
function timeText(time) {
  if (time === 0) return "0";
  const [size, unit] = unitOf(time);
  const value = time / size;
  return `${value.toFixed(size === 1 || value >= 100 ? 0 : value >= 10 ? 1 : 2)} ${unit}`;
}
const countText = (count) => count.toLocaleString("en");
const shareText = (share) => `${(100 * share).toFixed(1)} %`;
const shortened = (text, length) => (text.length > length ? `…${text.slice(1 - length)}` : text);

// Every node hears of every other's parameters, and those links would hide the rest.
const isParameterEvent = (callback) => callback.name.endsWith(" topic /parameter_events");

// A node has one colour in every view and trace.
const nodeColours = new Map();
function nodeColour(node) {
  if (!nodeColours.has(node)) {
    const index = nodeColours.size;
    nodeColours.set(node, `hsl(${(215 + index * 137.5) % 360} 55% ${index % 2 ? 72 : 62}%)`);
  }
  return nodeColours.get(node);
}
const swatch = (colour) => html("span", { class: "swatch", style: `background:${colour}` });
const tag = (trace) => traces.length > 1 && html("span", { class: "tag" }, trace.letter);

// Each row is [label, text, whether it is bad news].
const figures = (rows) =>
  html("div", { class: "figures" }, rows.map(([label, text, bad]) =>
    html("div", { class: bad && "bad" }, html("b", {}, text), label)));

// Gives each item a key that is unique in its trace and finds its like in the other trace.
function addKeys(items) {
  const seen = new Map();
  for (const item of items) {
    seen.set(item.name, (seen.get(item.name) ?? 0) + 1);
    item.key = `${seen.get(item.name)} ${item.name}`;
  }
}

// For each key, the item of each trace that has it.
function paired(list) {
  const pairs = new Map();
  traces.forEach((trace, index) => {
    for (const item of trace[list]) {
      if (!pairs.has(item.key)) pairs.set(item.key, traces.map(() => undefined));
      pairs.get(item.key)[index] = item;
    }
  });
  return pairs;
}
