// The marks file, and the listed objects in the columns that hsad's own CSV and GeoJSON have.

// As findings/marks/files.py writes it, with the given marks of objects that are not listed.
function saveMarks(marks) {
  const entries = [
    ...data.given.filter(({ object }) => object === null).map(({ entry }) => entry),
    ...marks.inOrder.map((object) => markEntry(object, marks)),
    ...data.objects.filter((object) => !marks.of(object) && marks.noteOf(object)).map((object) => markEntry(object, marks)),
  ];
  const head = JSON.stringify(data.marksFile).slice(0, -1);
  download("json", "application/json", `${head},"marks":[\n${entries.map((entry) => JSON.stringify(entry)).join(",\n")}\n]}\n`);
}

function markEntry(object, marks) {
  const { name, shape, bands, wavelengths, background } = sceneOf(object);
  const inEveryBand = (values) => {
    const spread = Array(shape[2]).fill(null);
    bands.forEach((band, k) => (spread[band] = Number(short(values[k], 7))));
    return spread;
  };
  const { peak, surroundings } = curvesOf(object);
  return {
    cube: name,
    row: object.facts.row,
    column: object.facts.column,
    mark: marks.of(object) || null,
    note: marks.noteOf(object),
    wavelengths,
    spectra: { peak: inEveryBand(peak), surroundings: inEveryBand(surroundings), background: inEveryBand(background) },
  };
}

// A lesser peak is exported only with a mark or a note.
function exported({ marks, advice }) {
  const kept = data.objects.filter((object) => object.flagged || marks.of(object) || marks.noteOf(object));
  return kept.map((object) => {
    const { priority, mark, ...facts } = object.facts;
    const reviewed = { priority: advice.priorityOf(object), mark: marks.of(object), note: marks.noteOf(object) };
    return { geometry: object.geometry, properties: { ...facts, ...reviewed } };
  });
}

function csvCell(value) {
  let text = Array.isArray(value) ? value.join(" ") : String(value ?? "");
  // A spreadsheet would run such text as a formula.
  if (typeof value === "string" && /^ *[=+\-@\t\r]/.test(value)) text = `'${text}`;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function exportCsv(review) {
  const rows = exported(review).map(({ properties }) => properties);
  const table = [Object.keys(rows[0] ?? data.objects[0].facts), ...rows.map(Object.values)];
  download("csv", "text/csv", table.map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join(""));
}

function exportGeoJson(review) {
  const features = exported(review).map((one) => ({ type: "Feature", id: one.properties.rank, ...one }));
  download("geojson", "application/geo+json", JSON.stringify({ type: "FeatureCollection", features }));
}

function download(suffix, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: `${data.name}-marks.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
