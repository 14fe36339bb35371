// From the marks to a priority for every object. It does the sums of findings/marks/learning.py,
// and keeps what it can from one mark to the next.

const SIGNS = { accepted: 1, rejected: -1 };

function dot(a, b, length = a.length) {
  let sum = 0;
  for (let k = 0; k < length; k++) sum += a[k] * b[k];
  return sum;
}

// The product of two of these is a weighted mean of their cosines.
function unitRow(directions) {
  const row = Float64Array.from(new Int8Array(fromBase64(directions).buffer));
  const { shares } = data.learning;
  const bands = row.length / shares.length;
  shares.forEach((share, index) => {
    const part = row.subarray(index * bands, (index + 1) * bands);
    const length = Math.max(Math.sqrt(dot(part, part) / share), 1);
    for (let k = 0; k < bands; k++) part[k] /= length;
  });
  return row;
}

// An "item" is a listed object, or a given mark whose object is not listed.
class Learning {
  #items = [...data.objects, ...data.given.filter(({ object }) => object === null)];
  #places = new Map(this.#items.map((item, place) => [item, place]));
  #rows = this.#items.map((item) => unitRow(item.directions));
  #likenesses = new Map();
  #marked = [];
  #factor = []; // the rows of the Cholesky factor of the marked items' likenesses, with the ridge

  // `lessons` is a list of { item, mark }. Gives a priority for each of data.objects.
  priorities(lessons) {
    const { weight, midpoint, mostMarks } = data.learning;
    const latest = lessons.slice(-mostMarks);
    this.#refactor(latest.map(({ item }) => item));
    const promise = Float64Array.from(data.objects, ({ strength }) => strength - midpoint);
    this.#solve(latest.map(({ mark }) => weight * SIGNS[mark])).forEach((share, k) => {
      const likeness = this.#likenessTo(latest[k].item);
      for (let place = 0; place < promise.length; place++) promise[place] += share * likeness[place];
    });
    return promise.map((value) => Math.round(1e9 * (0.5 + (0.5 * value) / Math.hypot(value, 2))) / 1e9);
  }

  // From near 0 up to 1.
  likeness(marked, object) {
    return this.#likenessTo(marked)[this.#places.get(object)];
  }

  #likenessTo(item) {
    if (!this.#likenesses.has(item)) {
      const own = this.#rows[this.#places.get(item)];
      const likeness = (row, place) => (this.#items[place].family === item.family ? kernel(dot(own, row)) : 0);
      this.#likenesses.set(item, Float64Array.from(this.#rows, likeness));
    }
    return this.#likenesses.get(item);
  }

  // The factor's first rows hold for as long as the first marks are the same.
  #refactor(marked) {
    let kept = 0;
    while (kept < marked.length && marked[kept] === this.#marked[kept]) kept++;
    this.#marked = marked;
    this.#factor.length = kept;
    for (const item of marked.slice(kept)) {
      const last = this.#factor.length;
      const row = this.#forward(marked.slice(0, last + 1).map((other) => this.likeness(item, other)), last);
      row[last] = Math.sqrt(row[last] + data.learning.ridge - dot(row, row, last));
      this.#factor.push(row);
    }
  }

  // Solves the factor's first `count` rows for these values.
  #forward(values, count) {
    const solved = Float64Array.from(values);
    for (let k = 0; k < count; k++) solved[k] = (solved[k] - dot(this.#factor[k], solved, k)) / this.#factor[k][k];
    return solved;
  }

  #solve(values) {
    const solved = this.#forward(values, values.length);
    for (let k = solved.length - 1; k >= 0; k--) {
      const row = this.#factor[k];
      solved[k] /= row[k];
      for (let j = 0; j < k; j++) solved[j] -= row[j] * solved[k];
    }
    return solved;
  }
}

function kernel(cosine) {
  const { broad, narrow, narrowShare } = data.learning;
  return (1 - narrowShare) * Math.exp(broad * (cosine - 1)) + narrowShare * Math.exp(narrow * (cosine - 1));
}
