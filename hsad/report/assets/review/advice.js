// Which candidate to look at next, why, and when to stop.

const ALIKE = kernel(0.6); // the least likeness that is given as a reason
const RECENT = 20; // decisions shown
const DRY_SPELL = 10; // rejections in a row, after which little is usually left

class Advice {
  #learning = new Learning();
  #lessons = [];
  #priorities = new Map();

  constructor(marks) {
    this.marks = marks;
    this.learn();
  }

  learn() {
    const unlisted = data.given.filter(({ object, entry, family }) => object === null && entry.mark && family >= 0);
    this.#lessons = [
      ...unlisted.map((item) => ({ item, mark: item.entry.mark })),
      ...this.marks.inOrder.map((item) => ({ item, mark: this.marks.of(item) })),
    ];
    const priorities = this.#learning.priorities(this.#lessons);
    data.objects.forEach((object, place) => this.#priorities.set(object, priorities[place]));
  }

  priorityOf(object) {
    const mark = this.marks.of(object);
    return mark ? Number(mark === "accepted") : this.#priorities.get(object);
  }

  // The most promising unmarked candidate, or else the one with the highest score.
  next(learning) {
    const unmarked = data.objects.filter((object) => object.offered && !this.marks.of(object));
    return best(unmarked, (object) => (learning ? this.#priorities.get(object) : object.strength));
  }

  reasonFor(object, learning) {
    if (this.marks.of(object)) return "";
    const highest = this.next(false);
    if (!learning) return object === highest ? "The highest score that is left." : "";
    const like = this.#mostAlike(object);
    if (like?.mark === "accepted") return `Like ${nameOf(like.item)}, which you accepted.`;
    if (object === highest) return "The highest score that is left.";
    if (like) return `Like ${nameOf(like.item)}, which you rejected.`;
    if (object !== this.next(true)) return "";
    const passedOver = this.#mostAlike(highest);
    if (passedOver?.mark !== "rejected") return "More like what you accepted, or less like what you rejected, than higher scores.";
    return `Something new. A higher score is like ${nameOf(passedOver.item)}, which you rejected.`;
  }

  // The latest decisions, of which one on a whole kind counts once, and whether to go on.
  get trend() {
    const decided = this.marks.inOrder.filter((object) => this.marks.turnOf(object));
    const all = [...new Map(decided.map((object) => [this.marks.turnOf(object), this.marks.of(object)])).values()];
    const [recent, dry] = [all.slice(-RECENT), all.length - 1 - all.lastIndexOf("accepted")];
    if (!this.next(false)) return { recent, over: true, text: all.length ? "Every candidate has a mark." : "" };
    if (dry >= DRY_SPELL) return { recent, over: true, text: `None of the last ${dry} was accepted. This is a good place to stop.` };
    const accepted = recent.filter((mark) => mark === "accepted").length;
    return { recent, over: false, text: recent.length ? `${accepted} of the last ${recent.length} accepted` : "" };
  }

  #mostAlike(object) {
    const likeness = ({ item }) => this.#learning.likeness(item, object);
    const closest = best(this.#lessons.slice(-data.learning.mostMarks), likeness);
    return closest && likeness(closest) >= ALIKE ? closest : null;
  }
}

// The first of those with the highest value.
function best(items, valueOf) {
  let [winner, highest] = [null, -Infinity];
  for (const item of items) {
    const value = valueOf(item);
    if (value > highest) [winner, highest] = [item, value];
  }
  return winner;
}

function nameOf(item) {
  if (item.facts) return titleOf(item).toLowerCase();
  const { cube, row, column } = item.entry;
  return `the object at row ${row}, column ${column}${item.here ? "" : ` of ${cube ?? "another cube"}`}`;
}

function showTrend({ recent, over, text }) {
  byId("recent").replaceChildren(...recent.map((mark) => element("i", { "data-mark": mark }, mark === "accepted" ? "✓" : "✕")));
  byId("trend-text").textContent = text;
  byId("trend").classList.toggle("over", over);
  byId("trend").hidden = !text;
}
