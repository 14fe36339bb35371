// The listed objects with their marks, in the columns that hsad's own CSV and GeoJSON have.

function reviewedFacts(object, marks) {
  return { ...object.facts, mark: marks.of(object), note: marks.noteOf(object) };
}

function csvCell(value) {
  let text = Array.isArray(value) ? value.join(" ") : String(value ?? "");
  // A spreadsheet would run such text as a formula.
  if (typeof value === "string" && /^ *[=+\-@\t\r]/.test(value)) text = `'${text}`;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function exportCsv(marks) {
  const rows = data.objects.map((object) => reviewedFacts(object, marks));
  const table = [Object.keys(rows[0]), ...rows.map(Object.values)];
  download("csv", "text/csv", table.map((cells) => `${cells.map(csvCell).join(",")}\r\n`).join(""));
}

function exportGeoJson(marks) {
  const features = data.objects.map((object) => ({
    type: "Feature",
    id: object.facts.rank,
    geometry: object.geometry,
    properties: reviewedFacts(object, marks),
  }));
  download("geojson", "application/geo+json", JSON.stringify({ type: "FeatureCollection", features }));
}

function download(suffix, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: `${data.name}-marks.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
