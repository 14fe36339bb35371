"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const slider = byId("threshold");
const canvas = byId("map");
const context = canvas.getContext("2d", { willReadFrequently: true });
const short = (value) => String(Number(value.toPrecision(4)));
const keyOf = (object) => `${object.row},${object.column}`;
// The slider rises with the threshold, and the stops with the false-alarm rate.
const stop = () => data.stops[data.stops.length - 1 - slider.value];
const cellOf = (object) => [
  (object.column - data.origin[1] + 0.5) / data.step,
  (object.row - data.origin[0] + 0.5) / data.step,
];
let levels = null;
let chosen = null;

function drawMap() {
  context.clearRect(0, 0, canvas.width, canvas.height);
  context.drawImage(byId(byId("base").value), 0, 0);
  if (!byId("overlay").checked) return;
  const image = context.getImageData(0, 0, canvas.width, canvas.height);
  for (let i = 0; i < levels.length; i += 4) {
    if (levels[i] > slider.value) image.data.set([255, 235, 0, 255], i);
    else for (let k = 0; k < 3; k++) image.data[i + k] *= 0.7;
  }
  context.putImageData(image, 0, 0);
}

function listObjects() {
  const rows = stop().objects.map((object) => {
    const row = document.createElement("tr");
    for (const value of [object.rank, object.row, object.column, object.area, short(object.peak_score)]) {
      row.insertCell().textContent = value;
    }
    row.tabIndex = 0;
    row.dataset.key = keyOf(object);
    row.addEventListener("click", () => choose(object, true));
    row.addEventListener("keydown", (event) => event.key === "Enter" && choose(object, true));
    return row;
  });
  byId("objects").tBodies[0].replaceChildren(...rows);
}

function shape(name, attributes, text = "") {
  const element = document.createElementNS(byId("spectrum").namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  byId("spectrum").append(element);
}

function ticks(low, high) {
  const rough = (high - low) / 5 || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
  const first = Math.ceil(low / gap);
  return Array.from({ length: Math.floor(high / gap) - first + 1 }, (_, k) => (first + k) * gap);
}

// Runs of band positions in order of wavelength, broken where bands were dropped.
function bandRuns() {
  const order = data.axis.map((_, k) => k).sort((a, b) => data.axis[a] - data.axis[b]);
  const gaps = order.slice(1).map((k, i) => data.axis[k] - data.axis[order[i]]);
  const usual = [...gaps].sort((a, b) => a - b)[gaps.length >> 1];
  const runs = [[order[0]]];
  gaps.forEach((gap, i) => (gap > 4 * usual ? runs.push([order[i + 1]]) : runs.at(-1).push(order[i + 1])));
  return runs;
}

function drawSpectrum() {
  const [low, median, high] = data.background;
  const peak = chosen ? data.spectra[keyOf(chosen)] : [];
  const [bottom, top] = [Math.min(...low, ...peak), Math.max(...high, ...peak)];
  const [first, last] = [Math.min(...data.axis), Math.max(...data.axis)];
  const x = (value) => 54 + (452 * (value - first)) / (last - first || 1);
  const y = (value) => 192 - (184 * (value - bottom)) / (top - bottom || 1);
  const points = (run, values) => run.map((k) => `${x(data.axis[k])},${y(values[k])}`).join(" ");
  byId("spectrum").replaceChildren();
  for (const value of ticks(bottom, top)) {
    shape("line", { x1: 54, x2: 506, y1: y(value), y2: y(value), class: "grid" });
    shape("text", { x: 48, y: y(value) + 4, "text-anchor": "end" }, short(value));
  }
  for (const value of ticks(first, last)) {
    shape("text", { x: x(value), y: 208, "text-anchor": "middle" }, short(value));
  }
  shape("text", { x: 280, y: 226, "text-anchor": "middle" }, data.axisName);
  for (const run of bandRuns()) {
    shape("polygon", { points: `${points(run, low)} ${points([...run].reverse(), high)}`, class: "spread" });
    shape("polyline", { points: points(run, median), class: "median" });
    if (chosen) shape("polyline", { points: points(run, peak), class: "peak" });
  }
}

function choose(object, reveal = false) {
  chosen = object;
  const marker = byId("marker");
  marker.hidden = !object;
  let title = "Spectrum";
  if (object) {
    const [x, y] = cellOf(object);
    marker.style.left = `${(100 * x) / canvas.width}%`;
    marker.style.top = `${(100 * y) / canvas.height}%`;
    if (reveal) marker.scrollIntoView({ block: "nearest" });
    title = `Object ${object.rank} at row ${object.row}, column ${object.column}`;
    if (object.latitude !== null) title += ` (${object.latitude.toFixed(5)}°, ${object.longitude.toFixed(5)}°)`;
  }
  byId("spectrum-title").textContent = title;
  for (const row of byId("objects").tBodies[0].rows) {
    row.classList.toggle("chosen", Boolean(object) && row.dataset.key === keyOf(object));
  }
  drawSpectrum();
}

function update() {
  const { rate, threshold, pixels, objects } = stop();
  byId("readout").textContent =
    `${pixels.toLocaleString("en")} pixels above ${short(threshold)}, at a false-alarm rate of ${short(100 * rate)} %`;
  drawMap();
  listObjects();
  choose(objects.find((object) => chosen && keyOf(object) === keyOf(chosen)) ?? objects[0] ?? null);
}

canvas.addEventListener("click", (event) => {
  const scale = canvas.width / canvas.clientWidth;
  const distance = (object) => {
    const [x, y] = cellOf(object);
    return Math.hypot(x - event.offsetX * scale, y - event.offsetY * scale);
  };
  const nearest = [...stop().objects].sort((a, b) => distance(a) - distance(b))[0];
  if (nearest) choose(nearest);
});

window.addEventListener("load", () => {
  canvas.width = byId("levels").naturalWidth;
  canvas.height = byId("levels").naturalHeight;
  // Fit the screen's height where that hides no cell, and otherwise scroll.
  const fitted = `${(72 * canvas.width) / canvas.height}vh`;
  canvas.parentElement.style.width = `max(${canvas.width}px, min(100%, ${fitted}))`;
  context.drawImage(byId("levels"), 0, 0);
  levels = context.getImageData(0, 0, canvas.width, canvas.height).data;
  slider.max = data.stops.length - 1;
  slider.value = data.stops.length - 1 - data.start;
  slider.addEventListener("input", update);
  byId("base").addEventListener("change", drawMap);
  byId("overlay").addEventListener("change", drawMap);
  update();
});
