// The report's data, and small functions for the scripts that follow. All share one scope.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [sceneRows, sceneColumns] = data.shape;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const short = (value, digits = 4) => String(Number(Number(value).toPrecision(digits)));
const whole = (value) => value.toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const fromBase64 = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

// Strings among the children become text nodes, so users' text is never parsed as markup.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svgElement(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(byId("spectrum").namespaceURI, tag), attributes, children);
}

function button(content, attributes, action) {
  const node = element("button", attributes, content);
  node.addEventListener("click", action);
  return node;
}

// An object's bounding box, in pixels of the map. Its facts count from before any crop.
function boxOf({ facts }) {
  const [top, left] = data.origin;
  return {
    top: facts.row_start - top,
    bottom: facts.row_stop - top,
    left: facts.column_start - left,
    right: facts.column_stop - left,
  };
}

function standsOut(facts) {
  if (!facts.key_bands.length) return null;
  if (!facts.key_wavelengths) return `${facts.key_bands.length > 1 ? "bands" : "band"} ${facts.key_bands.join(", ")}`;
  return `${facts.key_wavelengths.map(Math.round).join(", ")} nm`;
}

function closestMatch(facts) {
  if (facts.match_angle === null) return null;
  return `${facts.match ?? "no match"} (${facts.match_angle.toFixed(1)}°)`;
}
