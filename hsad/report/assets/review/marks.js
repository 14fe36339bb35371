// Marks and notes, kept in the browser's storage by each object's cube and peak pixel. So a cube's
// own report and its campaign's share them.

class Marks {
  #entries = []; // for each scene, { "row,column": { mark, note, turn } }
  #ofObject = new Map(); // the same entries, for the listed objects
  #given = new Map(data.given.filter(({ object }) => object !== null).map((one) => [data.objects[one.object], one.entry]));
  #undoable = [];
  #turn = 0;
  stored = true;

  constructor(onChange) {
    this.#load();
    window.addEventListener("storage", () => {
      this.#load(); // the same report is open in another tab
      onChange();
    });
  }

  // "accepted", "rejected" or "".
  of(object) {
    return this.#entry(object)?.mark ?? this.#given.get(object)?.mark ?? "";
  }

  noteOf(object) {
    return this.#entry(object)?.note ?? this.#given.get(object)?.note ?? "";
  }

  // Rises from one decision to the next. It is 0 for a mark that the run was given.
  turnOf(object) {
    return this.#entry(object)?.turn ?? 0;
  }

  // The marked objects, in the order in which they were marked.
  get inOrder() {
    return data.objects.filter((object) => this.of(object)).sort((a, b) => this.turnOf(a) - this.turnOf(b));
  }

  get canUndo() {
    return this.#undoable.length > 0;
  }

  set(objects, mark) {
    if (!objects.length) return;
    this.#undoable.push(objects.map((object) => [object, { mark: this.of(object), turn: this.turnOf(object) }]));
    this.#turn = Math.max(Date.now(), this.#turn + 1);
    this.#change(objects.map((object) => [object, { mark, turn: this.#turn }]));
  }

  setNote(object, note) {
    this.#change([[object, { note }]]);
  }

  // Takes back the last decision, and gives the first of its objects.
  undo() {
    const before = this.#undoable.pop();
    if (before) this.#change(before);
    return before?.[0][0];
  }

  #change(changes) {
    for (const [object, change] of changes) {
      this.#ofObject.set(object, { ...this.#entry(object), ...change });
      this.#entries[object.scene][Marks.#key(object)] = this.#entry(object);
    }
    try {
      for (const scene of new Set(changes.map(([object]) => object.scene))) {
        localStorage.setItem(Marks.#name(data.scenes[scene]), JSON.stringify(this.#entries[scene]));
      }
    } catch {
      this.stored = false;
    }
  }

  #entry(object) {
    return this.#ofObject.get(object);
  }

  #load() {
    this.#entries = data.scenes.map((scene) => {
      try {
        return JSON.parse(localStorage.getItem(Marks.#name(scene))) ?? {};
      } catch {
        this.stored = false;
        return {};
      }
    });
    this.#ofObject = new Map(data.objects.map((object) => [object, this.#entries[object.scene][Marks.#key(object)]]));
  }

  static #name(scene) {
    return `hsad marks 1 ${scene.fingerprint}`;
  }

  static #key({ facts }) {
    return `${facts.row},${facts.column}`;
  }
}
