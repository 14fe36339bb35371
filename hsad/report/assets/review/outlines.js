// The edges of the flagged pixels, at any stop of the threshold's slider.

class Outlines {
  static async load(scene) {
    const packed = new Blob([fromBase64(scene.flags.levels)]).stream();
    const bytes = await new Response(packed.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
    return new Outlines(scene, new Uint8Array(bytes));
  }

  // A cell's level is the number of stops at which it is flagged.
  constructor(scene, levels) {
    this.levels = levels;
    this.step = scene.flags.step;
    this.width = Math.ceil(scene.shape[1] / this.step);
    this.height = Math.ceil(scene.shape[0] / this.step);
    this.highestInRow = new Uint8Array(this.height);
    for (let row = 0, at = 0; row < this.height; row++) {
      let highest = 0;
      for (let column = 0; column < this.width; column++) highest = Math.max(highest, levels[at++]);
      this.highestInRow[row] = highest;
    }
  }

  // Calls line(x0, y0, x1, y1), in pixels of the map, for each edge within a box.
  trace(box, stop, line) {
    const { levels, step, width, height } = this;
    const [top, left] = [box.top, box.left].map((edge) => Math.max(Math.floor(edge / step), 0));
    const bottom = Math.min(Math.ceil(box.bottom / step), height);
    const right = Math.min(Math.ceil(box.right / step), width);
    for (let row = top; row < bottom; row++) {
      if (this.highestInRow[row] <= stop) continue;
      for (let column = left; column < right; column++) {
        const at = row * width + column;
        if (levels[at] <= stop) continue;
        const [x0, y0, x1, y1] = [column * step, row * step, (column + 1) * step, (row + 1) * step];
        if (row === 0 || levels[at - width] <= stop) line(x0, y0, x1, y0);
        if (row === height - 1 || levels[at + width] <= stop) line(x0, y1, x1, y1);
        if (column === 0 || levels[at - 1] <= stop) line(x0, y0, x0, y1);
        if (column === width - 1 || levels[at + 1] <= stop) line(x1, y0, x1, y1);
      }
    }
  }
}
