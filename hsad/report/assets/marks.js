// Marks and notes, kept in the browser's storage by each object's peak pixel.

class Marks {
  #name = `hsad marks 1 ${data.fingerprint}`;
  #entries = {};
  stored = true;

  constructor(onChange) {
    this.#load();
    window.addEventListener("storage", () => {
      this.#load(); // the same report is open in another tab
      onChange();
    });
    this.onChange = onChange;
  }

  // "accepted", "rejected" or "".
  of(object) {
    return this.#entries[Marks.#key(object)]?.mark ?? "";
  }

  noteOf(object) {
    return this.#entries[Marks.#key(object)]?.note ?? "";
  }

  // `change` is { mark } or { note }.
  set(objects, change) {
    for (const key of objects.map(Marks.#key)) {
      this.#entries[key] = { ...this.#entries[key], ...change };
    }
    try {
      localStorage.setItem(this.#name, JSON.stringify(this.#entries));
    } catch {
      this.stored = false;
    }
    this.onChange();
  }

  #load() {
    try {
      this.#entries = JSON.parse(localStorage.getItem(this.#name)) ?? {};
    } catch {
      this.stored = false;
    }
  }

  static #key({ facts }) {
    return `${facts.row},${facts.column}`;
  }
}
