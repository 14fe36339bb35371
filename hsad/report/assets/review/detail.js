// The pane of the chosen object.

function factsInWords(object) {
  const { facts } = object;
  const metres = facts.area_m2 === null ? "" : `, ${whole(Number(short(facts.area_m2)))} m²`;
  const placed = facts.latitude !== null;
  return {
    Cube: facts.file ? sceneOf(object).name : null,
    Score: short(facts.peak_score, 5) + (object.flagged ? "" : ", a lesser peak"),
    "Row, column": `${facts.row}, ${facts.column}`,
    Area: counted(facts.area, "pixel") + metres,
    Extent: `${facts.row_stop - facts.row_start} × ${facts.column_stop - facts.column_start} pixels`,
    "Lat, lon": placed ? `${facts.latitude.toFixed(6)}, ${facts.longitude.toFixed(6)}` : null,
    "Stands out": standsOut(facts),
    Target: facts.target,
    Closest: closestMatch(facts),
  };
}

function showDetail(object, marks, reason) {
  byId("detail").hidden = !object;
  byId("detail-title").textContent = object ? `${titleOf(object)} · kind ${object.facts.kind}` : "No object";
  if (!object) return;
  const known = Object.entries(factsInWords(object)).filter(([, text]) => text !== null);
  byId("facts").replaceChildren(...known.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]));
  byId("chip").replaceChildren(chipOf(object));
  byId("reason").textContent = reason;
  byId("accept").setAttribute("aria-pressed", marks.of(object) === "accepted");
  byId("reject").setAttribute("aria-pressed", marks.of(object) === "rejected");
  if (byId("note").value !== marks.noteOf(object)) byId("note").value = marks.noteOf(object);
  byId("command").textContent = object.command;
  byId("copy").textContent = "Copy";
  drawSpectrum(object, byId("difference").checked);
}

// Where the clipboard is refused, the command is left selected.
async function copyCommand() {
  getSelection().selectAllChildren(byId("command"));
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
    byId("copy").textContent = "Copied";
  } catch {
    byId("copy").textContent = "Selected";
  }
}
