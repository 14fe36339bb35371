// The state of the review, and the controls and keys that change it.

class Review {
  constructor(map, flags) {
    Object.assign(this, { map, flags });
    this.marks = new Marks(() => this.relearn());
    this.advice = new Advice(this.marks);
    this.gallery = new Gallery(this);
    this.objects = this.gallery.objects;
    this.chosen = this.advice.next(this.learning) ?? this.objects[0] ?? null;
    map.onView = () => this.#showReadout();
  }

  get stop() {
    return byId("threshold").valueAsNumber;
  }

  get learning() {
    return byId("learning").checked;
  }

  // The objects that pass the threshold and the filter, in the gallery's order. A lesser peak is
  // shown once the threshold is lowered, or the review has come to it.
  get shown() {
    const { flags, stop } = this;
    const [threshold, lowered] = flags ? [flags.stops[stop].threshold, stop < flags.start] : [-Infinity, false];
    const filter = byId("filter").value;
    return this.objects.filter((object) => {
      const mark = this.marks.of(object);
      const above = (object.flagged || lowered) && object.facts.peak_score > threshold;
      return (filter === "all" || mark === filter) && (above || object === this.chosen || (mark && !object.flagged));
    });
  }

  shownOfKind(kind) {
    return this.shown.filter((object) => object.facts.kind === kind);
  }

  choose(object) {
    if (!object) return;
    this.chosen = object;
    this.update(true);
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

  // After the marks have changed. It goes to the object that `where` then gives, if any.
  relearn(where = () => null) {
    this.advice.learn();
    const object = where();
    if (object) this.choose(object);
    else this.update();
  }

  unmark() {
    if (this.chosen && this.marks.of(this.chosen)) this.marks.set([this.chosen], "");
    this.relearn();
  }

  undo() {
    const object = this.marks.undo();
    this.relearn(() => object);
  }

  // A second press of the same button takes the mark away again.
  press(mark) {
    if (this.marks.of(this.chosen) === mark) this.unmark();
    else this.decide(mark, false);
  }

  // A second time, it takes the marks away again.
  markKind(kind, mark) {
    const members = this.shownOfKind(kind);
    this.marks.set(members, members.every((object) => this.marks.of(object) === mark) ? "" : mark);
    this.relearn();
  }

  // Marks the chosen object or its kind, and moves on.
  decide(mark, wholeKind) {
    if (!this.chosen) return;
    const goingOverMarks = byId("filter").value in SIGNS;
    const neighbour = goingOverMarks ? this.neighbour(1) : null;
    const ofKind = wholeKind ? this.shownOfKind(this.chosen.facts.kind) : [];
    this.marks.set([...new Set([this.chosen, ...ofKind])], mark);
    this.relearn(() => (goingOverMarks ? neighbour : this.advice.next(this.learning)));
  }

  goToNext() {
    this.choose(this.advice.next(this.learning));
  }

  update(centred = false) {
    let { shown } = this;
    if (!shown.includes(this.chosen)) {
      this.chosen = this.neighbour(1) ?? shown[0] ?? null;
      shown = this.shown;
    }
    const { marks, advice, stop, chosen } = this;
    const [picture, outlined] = [byId("base").value, byId("overlay").checked];
    document.body.classList.toggle("no-outlines", !outlined);
    this.gallery.show(shown, chosen, marks);
    showDetail(chosen, marks, chosen ? advice.reasonFor(chosen, this.learning) : "");
    showTrend(advice.trend);
    this.map.show({ picture, outlined, stop, objects: shown, chosen, marks }, centred && chosen);
    const counts = { accepted: 0, rejected: 0, "": 0 };
    for (const object of this.objects) counts[marks.of(object)] += Boolean(object.flagged || marks.of(object));
    byId("progress").textContent = `${whole(counts.accepted)} accepted · ${whole(counts.rejected)} rejected · ${whole(counts[""])} to review`;
    byId("undo").disabled = !marks.canUndo;
    byId("unsaved").hidden = marks.stored;
  }

  #showReadout() {
    let text = this.map.scene.name;
    if (this.flags) {
      const { threshold, pixels, rule } = this.flags.stops[this.stop];
      text = `${counted(pixels, "pixel")} above ${short(threshold, 5)} (${rule}).`;
      if (this.stop < this.flags.start) text += " Below the run's own threshold, only the highest peaks are listed.";
    }
    if (!this.map.outlinesLegible) text += " Zoom in for outlines.";
    if (byId("readout").textContent !== text) byId("readout").textContent = text;
  }
}

function listenToControls(review) {
  const { map, marks } = review;
  const clicks = {
    previous: () => review.step(-1),
    next: () => review.step(1),
    accept: () => review.press("accepted"),
    reject: () => review.press("rejected"),
    undo: () => review.undo(),
    learning: () => review.goToNext(),
    copy: copyCommand,
    "zoom-in": () => map.zoom(2),
    "zoom-out": () => map.zoom(0.5),
    "zoom-fit": () => map.fit(),
    "save-marks": () => saveMarks(marks),
    "export-csv": () => exportCsv(review),
    "export-geojson": () => exportGeoJson(review),
  };
  for (const [id, action] of Object.entries(clicks)) byId(id).addEventListener("click", action);
  for (const id of ["threshold", "base", "overlay", "filter", "difference"]) {
    byId(id).addEventListener("input", () => review.update());
  }
  byId("note").addEventListener("input", ({ target }) => {
    marks.setNote(review.chosen, target.value);
    byId("unsaved").hidden = marks.stored;
  });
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
    u: () => review.unmark(),
    z: () => review.undo(),
    p: () => review.goToNext(),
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
    const browsers = event.altKey || ((event.ctrlKey || event.metaKey) && key !== "z");
    if (!keys[key] || ownsKey || browsers) return;
    event.preventDefault();
    keys[key](event.shiftKey);
  });
}

async function start() {
  byId("panes").classList.toggle("empty", !data.objects.length);
  byId("review").hidden = !data.objects.length;
  const [{ flags }] = data.scenes;
  if (flags) Object.assign(byId("threshold"), { max: flags.stops.length - 1, value: flags.start });
  else byId("threshold").parentElement.hidden = true;
  if (!data.objects.some((object) => object.geometry)) {
    byId("export-geojson").title = "The cube has no longitudes and latitudes, so the features have no geometry.";
  }
  const review = new Review(new SceneMap(flags && (await Outlines.load(data.scenes[0]))), flags);
  listenToGestures(review.map, (object) => review.choose(object));
  listenToControls(review);
  listenToKeys(review);
  review.update();
  await review.map.loaded();
  review.map.draw();
  return review;
}

const ready = start();
