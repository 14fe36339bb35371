// Mouse and touch on the map: drag to pan, wheel or pinch to zoom, click to choose.

function listenToGestures(map, choose) {
  const { canvas, locator } = map;
  const pointers = new Map();
  let travel = 0;

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    if (!pointers.size) travel = 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  });
  canvas.addEventListener("pointermove", (event) => {
    const now = [event.offsetX, event.offsetY];
    showPosition(map, map.toScene(...now));
    const before = pointers.get(event.pointerId);
    if (!before) return;
    pointers.set(event.pointerId, now);
    travel += distance(now, before);
    const [, other] = [...pointers].find(([id]) => id !== event.pointerId) ?? [];
    if (other) map.zoom(distance(now, other) / distance(before, other) || 1, ...other);
    else map.look(map.x - (now[0] - before[0]) / map.scale, map.y - (now[1] - before[1]) / map.scale);
  });
  for (const name of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(name, (event) => pointers.delete(event.pointerId));
  }
  canvas.addEventListener("pointerleave", () => showPosition(map, [-1, -1]));
  canvas.addEventListener("click", (event) => {
    const object = travel < 5 && map.objectNear(event.offsetX, event.offsetY);
    if (object) choose(object);
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const dots = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
    map.zoom(2 ** (-dots / 200), event.offsetX, event.offsetY);
  }, { passive: false });
  locator.addEventListener("click", ({ offsetX, offsetY }) => {
    map.look((offsetX / locator.clientWidth) * map.columns, (offsetY / locator.clientHeight) * map.rows);
  });
}

function showPosition(map, [x, y]) {
  const inside = x >= 0 && x < map.columns && y >= 0 && y < map.rows;
  const [row, column] = [Math.floor(y) + map.scene.origin[0], Math.floor(x) + map.scene.origin[1]];
  byId("pointer").textContent = inside ? `row ${row}, column ${column}` : "";
}
