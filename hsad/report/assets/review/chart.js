// An object's spectrum against its surroundings, with gaps where bands are missing.

const PLOT = { left: 48, right: 368, top: 8, bottom: 174 };

function ticks(low, high) {
  const rough = (high - low) / 5 || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
  const first = Math.ceil(low / gap);
  return Array.from({ length: Math.floor(high / gap) - first + 1 }, (_, k) => (first + k) * gap);
}

function tickText(value) {
  const size = Math.abs(value);
  return size >= 1e6 || (size > 0 && size < 1e-3) ? Number(short(value)).toExponential() : short(value, 6);
}

// A function from values to places between `start` and `end`, with the values' ticks.
function linearScale(values, start, end) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const place = (value) => start + ((end - start) * (value - low)) / (high - low || 1);
  return Object.assign(place, { ticks: ticks(low, high) });
}

function drawSpectrum(object, lessSurroundings) {
  const { axis } = sceneOf(object);
  const { surroundings, ...drawn } = curvesOf(object);
  const [named, median] = [Object.entries(drawn), drawn.median];
  const base = (band) => (lessSurroundings && median ? median[band] : 0);
  const curves = Object.fromEntries(named.map(([name, values]) => [name, values.map((v, band) => v - base(band))]));
  const x = linearScale(axis.values, PLOT.left, PLOT.right);
  const y = linearScale(Object.values(curves).flat(), PLOT.bottom, PLOT.top);
  const keys = (object.facts.key_wavelengths ?? object.facts.key_bands).map((at) =>
    svgElement("line", { class: "key", x1: x(at), x2: x(at), y1: PLOT.top, y2: PLOT.bottom }),
  );
  const lines = axis.runs.flatMap((run) => runShapes(axis, run, curves, x, y));
  byId("spectrum").replaceChildren(...axisShapes(axis, x, y), ...gapShapes(axis, x), ...keys, ...lines);
}

function axisShapes(axis, x, y) {
  const label = (left, top, anchor, text) => svgElement("text", { x: left, y: top, "text-anchor": anchor }, text);
  return [
    ...y.ticks.map((at) => svgElement("line", { class: "grid", x1: PLOT.left, x2: PLOT.right, y1: y(at), y2: y(at) })),
    ...y.ticks.map((at) => label(PLOT.left - 5, y(at) + 4, "end", tickText(at))),
    ...x.ticks.map((at) => label(x(at), PLOT.bottom + 15, "middle", tickText(at))),
    label((PLOT.left + PLOT.right) / 2, PLOT.bottom + 31, "middle", axis.name),
  ];
}

function gapShapes(axis, x) {
  return axis.runs.slice(1).map(([start]) => {
    const [before, after] = [x(axis.values[start - 1]), x(axis.values[start])];
    const size = { width: Math.abs(after - before), height: PLOT.bottom - PLOT.top };
    return svgElement("rect", { class: "gap", x: Math.min(before, after), y: PLOT.top, ...size });
  });
}

function runShapes(axis, [start, stop], curves, x, y) {
  // A lone band is given twice, which draws it as a dot.
  const bands = stop - start > 1 ? Array.from({ length: stop - start }, (_, k) => start + k) : [start, start];
  const points = (values) => bands.map((band) => `${x(axis.values[band])},${y(values[band])}`);
  const line = (name) => svgElement("polyline", { class: name, points: points(curves[name]).join(" ") });
  if (!curves.median) return [line("peak"), line("mean")];
  const band = [...points(curves.low), ...points(curves.high).reverse()].join(" ");
  return [svgElement("polygon", { class: "spread", points: band }), line("median"), line("peak"), line("mean")];
}
