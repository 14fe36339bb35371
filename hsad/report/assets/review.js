// The state of the review, and the controls and keys that change it.

class Review {
  constructor(outlines, map) {
    Object.assign(this, { outlines, map });
    this.objects = [...data.objects].sort((a, b) => a.facts.kind - b.facts.kind);
    this.chosen = this.objects[0] ?? null;
    this.marks = new Marks(() => this.update());
    this.gallery = new Gallery(this.objects, outlines, this);
    map.onView = () => this.#showReadout();
  }

  get stop() {
    return byId("threshold").valueAsNumber;
  }

  // The objects that pass the threshold and the filter, in the gallery's order.
  get shown() {
    const { threshold } = data.flags.stops[this.stop];
    const filter = byId("filter").value;
    const passes = (object) => filter === "all" || this.marks.of(object) === filter;
    return this.objects.filter((object) => object.facts.peak_score > threshold && passes(object));
  }

  shownOfKind(kind) {
    return this.shown.filter((object) => object.facts.kind === kind);
  }

  choose(object) {
    if (!object) return;
    this.chosen = object;
    this.update();
    this.map.centreOn(object);
    this.gallery.reveal(object);
  }

  // The nearest shown object after the chosen one (or before it, for −1) that passes a test.
  neighbour(direction, test = () => true) {
    const shown = new Set(this.shown);
    const at = this.objects.indexOf(this.chosen);
    const ahead = direction > 0 ? this.objects.slice(at + 1) : this.objects.slice(0, at).reverse();
    return ahead.find((object) => shown.has(object) && test(object));
  }

  step(direction) {
    this.choose(this.neighbour(direction));
  }

  nextKind() {
    this.choose(this.neighbour(1, (object) => object.facts.kind !== this.chosen.facts.kind));
  }

  mark(mark) {
    if (this.chosen) this.marks.set([this.chosen], { mark });
  }

  toggle(mark) {
    this.mark(this.marks.of(this.chosen) === mark ? "" : mark);
  }

  // A second time, it takes the marks away again.
  markKind(kind, mark) {
    const members = this.shownOfKind(kind);
    const already = members.every((object) => this.marks.of(object) === mark);
    this.marks.set(members, { mark: already ? "" : mark });
  }

  // Marks the chosen object or its kind, and moves on.
  decide(mark, wholeKind) {
    if (!this.chosen) return;
    const { kind } = this.chosen.facts;
    const next = this.neighbour(1, (object) => !wholeKind || object.facts.kind !== kind);
    this.marks.set(wholeKind ? this.shownOfKind(kind) : [this.chosen], { mark });
    this.choose(next);
  }

  update() {
    const { shown, marks, stop } = this;
    if (!shown.includes(this.chosen)) this.chosen = this.neighbour(1) ?? shown[0] ?? null;
    const [picture, outlined] = [byId("base").value, byId("overlay").checked];
    document.body.classList.toggle("no-outlines", !outlined);
    this.gallery.show(shown, this.chosen, marks);
    showDetail(this.chosen, this.outlines, marks);
    this.map.show({ picture, outlined, stop, objects: shown, chosen: this.chosen, marks });
    const count = (mark) => whole(this.objects.filter((object) => marks.of(object) === mark).length);
    byId("progress").textContent = `${count("accepted")} accepted · ${count("rejected")} rejected · ${count("")} to review`;
    byId("unsaved").hidden = marks.stored;
  }

  #showReadout() {
    const { threshold, pixels, rule } = data.flags.stops[this.stop];
    let text = `${counted(pixels, "pixel")} above ${short(threshold, 5)} (${rule}).`;
    if (this.stop < data.flags.start) text += " Objects below the run's own threshold are not listed.";
    if (!this.map.outlinesLegible) text += " Zoom in for outlines.";
    if (byId("readout").textContent !== text) byId("readout").textContent = text;
  }
}

function listenToControls(review) {
  const { map, marks } = review;
  const clicks = {
    previous: () => review.step(-1),
    next: () => review.step(1),
    accept: () => review.toggle("accepted"),
    reject: () => review.toggle("rejected"),
    copy: copyCommand,
    "zoom-in": () => map.zoom(2),
    "zoom-out": () => map.zoom(0.5),
    "zoom-fit": () => map.fit(),
    "export-csv": () => exportCsv(marks),
    "export-geojson": () => exportGeoJson(marks),
  };
  for (const [id, action] of Object.entries(clicks)) byId(id).addEventListener("click", action);
  for (const id of ["threshold", "base", "overlay", "filter", "difference"]) {
    byId(id).addEventListener("input", () => review.update());
  }
  byId("note").addEventListener("input", ({ target }) => marks.set([review.chosen], { note: target.value }));
}

function listenToKeys(review) {
  const keys = {
    arrowright: () => review.step(1),
    arrowleft: () => review.step(-1),
    arrowdown: () => review.step(1),
    arrowup: () => review.step(-1),
    j: () => review.step(1),
    k: () => review.step(-1),
    n: () => review.nextKind(),
    a: (shift) => review.decide("accepted", shift),
    r: (shift) => review.decide("rejected", shift),
    u: () => review.mark(""),
    "+": () => review.map.zoom(2),
    "=": () => review.map.zoom(2),
    "-": () => review.map.zoom(0.5),
    0: () => review.map.fit(),
    o: () => byId("overlay").click(),
    s: () => {
      byId("base").selectedIndex = 1 - byId("base").selectedIndex;
      review.update();
    },
  };
  document.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    if (event.target === byId("note")) {
      if (key === "enter" || key === "escape") event.target.blur();
      return;
    }
    const ownsKey = key.startsWith("arrow") && event.target.matches("select, [type=range]");
    if (!keys[key] || ownsKey || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[key](event.shiftKey);
  });
}

async function start() {
  byId("panes").classList.toggle("empty", !data.objects.length);
  byId("review").hidden = !data.objects.length;
  Object.assign(byId("threshold"), { max: data.flags.stops.length - 1, value: data.flags.start });
  if (!data.objects.some((object) => object.geometry)) {
    byId("export-geojson").title = "The cube has no longitudes and latitudes, so the features have no geometry.";
  }
  const outlines = await Outlines.load();
  const review = new Review(outlines, await SceneMap.load(outlines));
  listenToGestures(review.map, (object) => review.choose(object));
  listenToControls(review);
  listenToKeys(review);
  review.update();
  return review;
}

const ready = start();
