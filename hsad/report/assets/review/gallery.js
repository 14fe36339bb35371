// The listed objects as chips, in a section for each kind. Each is made when it is first shown, and
// touched only when it changes, so that a mark stays quick among thousands.

const FOLDED_CHIPS = 8; // a larger kind is folded, so that the next one stays in sight

function byKind(objects) {
  const kinds = new Map();
  for (const object of objects) {
    if (!kinds.has(object.facts.kind)) kinds.set(object.facts.kind, []);
    kinds.get(object.facts.kind).push(object);
  }
  return kinds;
}

// Puts a node among the children of a parent, in the order of their `place`.
function insertInPlace(parent, node, place) {
  node.place = place;
  const later = parent.lastElementChild?.place > place && [...parent.children].find((other) => other.place > place);
  parent.insertBefore(node, later || null);
}

class Gallery {
  #chips = new Map();
  #sections = new Map();
  #unfolded = new Set();
  #kinds = byKind(data.objects);

  // `actions` is { choose(object), markKind(kind, mark), update() }.
  constructor(actions) {
    this.actions = actions;
    this.objects = [...this.#kinds.values()].flat();
    this.places = new Map(this.objects.map((object, place) => [object, place]));
  }

  show(objects, chosen, marks) {
    const [kinds, visible] = [byKind(objects), new Set()];
    for (const [kind, members] of kinds) {
      const section = this.#sections.get(kind) ?? this.#addSection(kind);
      const open = this.#unfolded.has(kind);
      const shown = members.filter((object, k) => open || k < FOLDED_CHIPS || object === chosen);
      for (const object of shown) visible.add(this.#chips.get(object) ?? this.#addChip(object, section));
      setIfOther(section.fold, "hidden", members.length <= (open ? FOLDED_CHIPS : shown.length));
      setIfOther(section.fold, "textContent", open ? "Show fewer" : `Show ${members.length - shown.length} more`);
    }
    for (const [kind, { node }] of this.#sections) setIfOther(node, "hidden", !kinds.has(kind));
    for (const [object, chip] of this.#chips) {
      setIfOther(chip, "hidden", !visible.has(chip));
      setIfOther(chip.dataset, "mark", marks.of(object));
      setIfOther(chip, "ariaCurrent", String(object === chosen));
    }
    byId("none-shown").hidden = objects.length > 0;
  }

  // Scrolls the gallery alone, since scrolling the page could push the map out of view.
  reveal(object) {
    if (!this.#chips.has(object)) return;
    const gallery = byId("gallery");
    const chip = this.#chips.get(object).getBoundingClientRect();
    const frame = gallery.getBoundingClientRect();
    const heading = 54;
    gallery.scrollTop += Math.min(chip.top - heading - frame.top, Math.max(chip.bottom + 12 - frame.bottom, 0));
  }

  #addChip(object, section) {
    const { rank, peak_score: score } = object.facts;
    const title = `${titleOf(object)}, score ${short(score)}`;
    const attributes = { class: object.flagged ? "chip" : "chip lesser", title, "aria-label": title, "data-rank": rank };
    const chip = button(chipOf(object), attributes, () => this.actions.choose(object));
    chip.append(element("b", {}, rank));
    insertInPlace(section.chips, chip, this.places.get(object));
    this.#chips.set(object, chip);
    return chip;
  }

  #addSection(kind) {
    const members = this.#kinds.get(kind);
    const [size, listed] = [data.kindSizes[kind], members.filter((object) => object.flagged).length];
    const count = size ? `${listed < size ? `${listed} of ` : ""}${counted(size, "object")}` : "lesser peaks";
    const head = element("div", { class: "controls" }, element("h3", {}, `Kind ${kind}`, element("span", {}, count)));
    if (listed > 1) {
      head.append(
        button("✓ all", { title: "Accept this kind's listed objects" }, () => this.actions.markKind(kind, "accepted")),
        button("✕ all", { title: "Reject this kind's listed objects" }, () => this.actions.markKind(kind, "rejected")),
      );
    }
    const first = members[0].facts;
    const traits = [first.target, closestMatch(first), standsOut(first)].filter(Boolean).join(" · ");
    const fold = button("", { class: "fold" }, () => {
      if (!this.#unfolded.delete(kind)) this.#unfolded.add(kind);
      this.actions.update();
    });
    const chips = element("div", { class: "chips" });
    const node = element("section", { class: "kind" }, head, element("p", { class: "quiet" }, traits), chips, fold);
    insertInPlace(byId("gallery"), node, this.places.get(members[0]));
    this.#sections.set(kind, { node, chips, fold });
    return this.#sections.get(kind);
  }
}
