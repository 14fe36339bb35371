// The report's data, and small functions for the scripts that follow. All share one scope.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const sceneOf = (object) => data.scenes[object.scene];
const titleOf = ({ flagged, facts }) => `${flagged ? "Object" : "Peak"} ${facts.rank}`;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const short = (value, digits = 4) => String(Number(Number(value).toPrecision(digits)));
const whole = (value) => value.toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

function fromBase64(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return bytes;
}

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

// Setting even the same value can cost a layout.
function setIfOther(owner, name, value) {
  if (owner[name] !== value) owner[name] = value;
}

function button(content, attributes, action) {
  const node = element("button", attributes, content);
  node.addEventListener("click", action);
  return node;
}

// An object's bounding box, in pixels of the map. Its facts count from before any crop.
function boxOf(object) {
  const { facts } = object;
  const [top, left] = sceneOf(object).origin;
  return {
    top: facts.row_start - top,
    bottom: facts.row_stop - top,
    left: facts.column_start - left,
    right: facts.column_stop - left,
  };
}

// An object's chip, under the outline that it was found with.
function chipOf(object) {
  const [top, bottom, left, right] = object.window;
  const viewBox = `0 0 ${right - left} ${bottom - top}`;
  const lines = svgElement("svg", { viewBox }, svgElement("path", { d: object.outline }));
  return element("span", { class: "picture" }, element("img", { src: object.chip, alt: "" }), lines);
}

// An object's spectra by name, in the bands in use.
function curvesOf(object) {
  const { bands } = sceneOf(object);
  const unpacked = ({ low, high, steps }) => {
    const bytes = new DataView(fromBase64(steps).buffer);
    const share = (k) => (bytes.byteLength > bands.length ? bytes.getUint16(2 * k, true) / 65535 : bytes.getUint8(k) / 255);
    return bands.map((_, k) => low + share(k) * (high - low));
  };
  const { surroundings, ...differences } = object.curves;
  const curves = { surroundings: unpacked(surroundings) };
  for (const [name, values] of Object.entries(differences)) {
    curves[name] = unpacked(values).map((value, k) => value + curves.surroundings[k]);
  }
  return curves;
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
