// The listed objects as chips, in a section for each kind.

const FOLDED_CHIPS = 8; // a larger kind is folded, so that the next one stays in sight

class Gallery {
  #chips = new Map();
  #sections = new Map();
  #unfolded = new Set();

  // `actions` is { choose(object), markKind(kind, mark), update() }.
  constructor(objects, outlines, actions) {
    for (const object of objects) {
      const { rank, kind, peak_score: score } = object.facts;
      if (!this.#sections.has(kind)) this.#addSection(object.facts, objects, actions);
      const title = `Object ${rank}, score ${short(score)}`;
      const attributes = { class: "chip", title, "aria-label": title, "data-rank": rank };
      const chip = button(outlines.chipOf(object), attributes, () => actions.choose(object));
      chip.append(element("b", {}, rank));
      this.#sections.get(kind).querySelector(".chips").append(chip);
      this.#chips.set(object, chip);
    }
  }

  show(objects, chosen, marks) {
    for (const [object, chip] of this.#chips) {
      chip.hidden = true;
      chip.dataset.mark = marks.of(object);
      chip.setAttribute("aria-current", object === chosen);
    }
    for (const [kind, section] of this.#sections) {
      const members = objects.filter((object) => object.facts.kind === kind);
      const open = this.#unfolded.has(kind);
      const count = open ? members.length : Math.max(FOLDED_CHIPS, members.indexOf(chosen) + 1);
      for (const object of members.slice(0, count)) this.#chips.get(object).hidden = false;
      section.hidden = !members.length;
      const fold = section.querySelector(".fold");
      fold.hidden = members.length <= (open ? FOLDED_CHIPS : count);
      fold.textContent = open ? "Show fewer" : `Show ${members.length - count} more`;
    }
    byId("none-shown").hidden = objects.length > 0;
  }

  // Scrolls the gallery alone, since scrolling the page could push the map out of view.
  reveal(object) {
    const gallery = byId("gallery");
    const chip = this.#chips.get(object).getBoundingClientRect();
    const frame = gallery.getBoundingClientRect();
    const heading = 54;
    gallery.scrollTop += Math.min(chip.top - heading - frame.top, Math.max(chip.bottom + 12 - frame.bottom, 0));
  }

  #addSection(strongest, objects, actions) {
    const { kind } = strongest;
    const size = data.kindSizes[kind];
    const listed = objects.filter((object) => object.facts.kind === kind).length;
    const count = `${listed < size ? `${listed} of ` : ""}${counted(size, "object")}`;
    const head = element("div", { class: "controls" }, element("h3", {}, `Kind ${kind}`, element("span", {}, count)));
    if (listed > 1) {
      head.append(
        button("✓ all", { title: "Accept this kind's listed objects" }, () => actions.markKind(kind, "accepted")),
        button("✕ all", { title: "Reject this kind's listed objects" }, () => actions.markKind(kind, "rejected")),
      );
    }
    const traits = [strongest.target, closestMatch(strongest), standsOut(strongest)].filter(Boolean).join(" · ");
    const fold = button("", { class: "fold" }, () => {
      if (!this.#unfolded.delete(kind)) this.#unfolded.add(kind);
      actions.update();
    });
    const chips = element("div", { class: "chips" });
    const section = element("section", { class: "kind" }, head, element("p", { class: "quiet" }, traits), chips, fold);
    byId("gallery").append(section);
    this.#sections.set(kind, section);
  }
}
