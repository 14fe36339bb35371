// Drawing the map, and the view of it: a centre in pixels of the scene, and a scale.

const MOST_SCALE = 64; // dots of the screen to a pixel
const REVIEW_SCALE = 8;
const RING_SPACING = 22;
// Of lines: over each picture, around the chosen object, and for each mark.
const COLOURS = { scene: "#ffe600", scores: "#35e3ff", chosen: "#ffffff", accepted: "#3ee07a", rejected: "#aab2bd" };

class SceneMap {
  #images = new Map();
  #waiting = 0;

  // A campaign's scenes have no `outlines` of all that is flagged, only those of listed objects.
  constructor(outlines) {
    Object.assign(this, { outlines, canvas: byId("map"), locator: byId("locator") });
    this.content = null;
    this.onView = () => {};
    this.#measure();
    this.#turnTo(data.scenes[0]);
    new ResizeObserver(() => {
      this.#measure();
      if (this.fitted) this.fit();
      else this.draw();
    }).observe(this.canvas);
  }

  // Resolves when the scene's pictures can be drawn.
  loaded() {
    return Promise.all(Object.values(this.scene.pictures).flat().map((tile) => this.#image(tile).decode()));
  }

  // `content` is { picture, outlined, stop, objects, chosen, marks }.
  show(content, centred) {
    const scene = content.chosen ? sceneOf(content.chosen) : this.scene;
    this.content = null; // nothing is drawn until the view is right
    if (scene !== this.scene) this.#turnTo(scene);
    if (centred) this.#centreOn(content.chosen);
    this.content = { ...content, objects: content.objects.filter((object) => sceneOf(object) === scene) };
    this.draw();
  }

  get fitScale() {
    return Math.min((this.width - 24) / this.columns, (this.height - 24) / this.rows);
  }

  fit() {
    this.look(this.columns / 2, this.rows / 2, this.fitScale);
    this.fitted = true;
  }

  look(x, y, scale = this.scale) {
    this.x = clamp(x, 0, this.columns);
    this.y = clamp(y, 0, this.rows);
    this.scale = this.#allowed(scale);
    this.fitted = false;
    this.draw();
  }

  // The place under the given point of the canvas stays there.
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const [x, y] = this.toScene(left, top);
    const scale = this.#allowed(this.scale * factor);
    const pull = this.scale / scale;
    this.look(x + (this.x - x) * pull, y + (this.y - y) * pull, scale);
  }

  toScreen(x, y) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 + (y - this.y) * this.scale];
  }

  toScene(left, top) {
    return [this.x + (left - this.width / 2) / this.scale, this.y + (top - this.height / 2) / this.scale];
  }

  // The listed object at or near a point of the canvas. Of nested boxes the smallest wins.
  objectNear(left, top) {
    const [x, y] = this.toScene(left, top);
    const near = this.content.objects.map((object) => {
      const box = boxOf(object);
      const gap = Math.hypot(x - clamp(x, box.left, box.right), y - clamp(y, box.top, box.bottom));
      return { object, gap, size: (box.right - box.left) * (box.bottom - box.top) };
    });
    near.sort((a, b) => a.gap - b.gap || a.size - b.size);
    return near.length && near[0].gap * this.scale < 14 ? near[0].object : null;
  }

  // Whether the outlines are sparse enough at this scale to leave the picture visible.
  get outlinesLegible() {
    if (!this.outlines) return true;
    const share = this.scene.flags.stops[this.content.stop].pixels / (this.rows * this.columns);
    return this.scale >= 1 || share < 0.03 * this.scale ** 2;
  }

  draw() {
    if (!this.content) return;
    const context = sized(this.canvas, this.width, this.height);
    const [left, top] = this.toScene(0, 0);
    const [right, bottom] = this.toScene(this.width, this.height);
    const view = { top, bottom, left, right };
    this.#drawPicture(context, this.toScreen(0, 0), this.scale);
    if (this.content.picture === "scene" && this.scale >= 1) this.#drawChips(context, view);
    if (this.content.outlined) {
      if (this.outlinesLegible) this.#drawOutlines(context, view);
      this.#drawObjects(context);
    }
    if (this.content.chosen) this.#drawFrame(context, this.content.chosen);
    this.#drawLocator(view);
    this.onView();
  }

  // Asking the canvas at each use would lay out the whole page again.
  #measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  #turnTo(scene) {
    this.scene = scene;
    [this.rows, this.columns] = scene.shape;
    this.listed = data.objects.filter((object) => sceneOf(object) === scene);
    this.fit();
  }

  // Close enough to see its pixels, and far enough to see all of it.
  #centreOn(object) {
    const { top, bottom, left, right } = boxOf(object);
    const filling = Math.min(this.width / (right - left), this.height / (bottom - top));
    this.look((left + right) / 2, (top + bottom) / 2, Math.min(Math.max(this.scale, REVIEW_SCALE), 0.7 * filling));
  }

  // Of a tile or an object. The map is drawn again once all that it asked for has arrived.
  #image(owner, src = owner.url) {
    if (!this.#images.has(owner)) {
      const arrived = () => --this.#waiting || this.draw();
      this.#waiting++;
      this.#images.set(owner, Object.assign(new Image(), { onload: arrived, onerror: arrived, src }));
    }
    return this.#images.get(owner);
  }

  #allowed(scale) {
    return clamp(scale, Math.min(this.fitScale, 1) / 2, Math.max(this.fitScale, MOST_SCALE));
  }

  #drawPicture(context, [left, top], scale) {
    const cell = this.scene.step * scale;
    context.save();
    context.beginPath();
    context.rect(left, top, this.columns * scale, this.rows * scale);
    context.clip();
    Object.assign(context, { imageSmoothingEnabled: cell < 1, imageSmoothingQuality: "medium" });
    for (const tile of this.scene.pictures[this.content.picture]) {
      const image = this.#image(tile);
      context.drawImage(image, left + tile.left * cell, top + tile.top * cell, image.width * cell, image.height * cell);
    }
    context.restore();
  }

  // A large scene's picture is reduced or compressed, but the chips are exact.
  #drawChips(context, view) {
    if (this.scene.pictures.scene[0]?.url.startsWith("data:image/png")) return;
    context.imageSmoothingEnabled = false;
    for (const object of this.listed) {
      const [top, bottom, left, right] = object.window;
      if (bottom < view.top || top > view.bottom || right < view.left || left > view.right) continue;
      context.drawImage(this.#image(object, object.chip), ...this.toScreen(left, top), (right - left) * this.scale, (bottom - top) * this.scale);
    }
  }

  #drawOutlines(context, view) {
    const [left, top] = this.toScreen(0, 0);
    const path = new Path2D();
    this.outlines?.trace(view, this.content.stop, (x0, y0, x1, y1) => {
      path.moveTo(left + x0 * this.scale, top + y0 * this.scale);
      path.lineTo(left + x1 * this.scale, top + y1 * this.scale);
    });
    for (const { outline, window: [row, , column] } of this.outlines ? [] : this.content.objects) {
      path.addPath(new Path2D(outline), new DOMMatrix([this.scale, 0, 0, this.scale, ...this.toScreen(column, row)]));
    }
    strokeWithHalo(context, path, COLOURS[this.content.picture], this.scale < 4 ? 0.8 : 1.4);
  }

  // A ring finds an object that is too small to see, and tells a marked one at any scale.
  // Where rings would crowd, the stronger object has the place.
  #drawObjects(context) {
    const ringed = [];
    for (const object of [...this.content.objects].sort((a, b) => a.facts.rank - b.facts.rank)) {
      const mark = this.content.marks.of(object);
      const { x, y, width, height } = this.#onScreen(object);
      if (x < -width || y < -height || x > this.width + width || y > this.height + height) continue;
      const tiny = this.scale < 3 && Math.max(width, height) < 10;
      const crowded = tiny && ringed.some((other) => distance(other, [x, y]) < RING_SPACING);
      if (!(mark || tiny) || (crowded && mark !== "accepted")) continue;
      ringed.push([x, y]);
      const ring = new Path2D();
      ring.ellipse(x, y, 0.71 * width + 5, 0.71 * height + 5, 0, 0, 2 * Math.PI);
      strokeWithHalo(context, ring, COLOURS[mark || this.content.picture], 1.2);
    }
  }

  // Corners around the chosen object, under its rank.
  #drawFrame(context, object) {
    const { x, y, width, height } = this.#onScreen(object);
    const [across, down] = [width / 2 + 14, height / 2 + 14];
    const corners = new Path2D();
    for (const [sideways, upwards] of [[-1, -1], [1, -1], [1, 1], [-1, 1]]) {
      corners.moveTo(x + sideways * (across - 9), y + upwards * down);
      corners.lineTo(x + sideways * across, y + upwards * down);
      corners.lineTo(x + sideways * across, y + upwards * (down - 9));
    }
    strokeWithHalo(context, corners, COLOURS.chosen, 2);
    Object.assign(context, { font: "600 13px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
    Object.assign(context, { fillStyle: COLOURS.chosen, strokeStyle: "#000", lineWidth: 3 });
    context.strokeText(object.facts.rank, x, y - down - 5);
    context.fillText(object.facts.rank, x, y - down - 5);
  }

  #drawLocator(view) {
    const shownShare = Math.min((view.right - view.left) / this.columns, (view.bottom - view.top) / this.rows);
    this.locator.hidden = shownShare > 0.6;
    if (this.locator.hidden) return;
    const sameArea = 90 / Math.sqrt(this.rows * this.columns);
    const scale = Math.min(sameArea, (0.7 * this.width) / this.columns, (0.8 * this.height) / this.rows);
    const [width, height] = [this.columns, this.rows].map((size) => Math.max(size * scale, 2));
    Object.assign(this.locator.style, { width: `${width}px`, height: `${height}px` });
    const context = sized(this.locator, width, height);
    this.#drawPicture(context, [0, 0], scale);
    const frame = new Path2D();
    frame.rect(view.left * scale, view.top * scale, (view.right - view.left) * scale, (view.bottom - view.top) * scale);
    strokeWithHalo(context, frame, COLOURS.chosen, 1.5);
  }

  #onScreen(object) {
    const { top, bottom, left, right } = boxOf(object);
    const [x, y] = this.toScreen((left + right) / 2, (top + bottom) / 2);
    return { x, y, width: (right - left) * this.scale, height: (bottom - top) * this.scale };
  }
}

// A cleared context that counts in CSS pixels, with a dot for each of the screen's.
function sized(canvas, width, height) {
  setIfOther(canvas, "width", Math.round(width * devicePixelRatio));
  setIfOther(canvas, "height", Math.round(height * devicePixelRatio));
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

// A dark edge keeps a line visible on any picture.
function strokeWithHalo(context, path, colour, width) {
  Object.assign(context, { lineCap: "square", strokeStyle: "#000000a0", lineWidth: 2 * width });
  context.stroke(path);
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.stroke(path);
}
