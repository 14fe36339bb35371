"use strict";
const measure = document.getElementById("measure");
function showMeasure() {
  for (const table of document.querySelectorAll("table[data-measure]")) {
    table.hidden = table.dataset.measure !== measure.value;
  }
}
measure.addEventListener("change", showMeasure);
showMeasure();
