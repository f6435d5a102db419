// Draws the picture. The canvas has the size of the window, whatever the size of the picture.

import { $ } from "./dom.js";
import { Outline } from "./marks.js";
import { drawOutline, drawShape } from "./shapes.js";
import { isFresh, Tiles } from "./tiles.js";

export class Stage {
  #canvas = $("canvas");
  #context = this.#canvas.getContext("2d");
  #checks = checkerboard(this.#context);
  #isDue = false;
  #app;
  #tiles;
  #sketch;
  #outline;

  constructor(app, sketch) {
    this.#app = app;
    this.#sketch = sketch;
    this.#outline = new Outline(app);
    this.#tiles = new Tiles(app.picture);
    app.link.addEventListener("state", () => this.#tiles.outdate(app.link.state));
    for (const source of [app.link, app.settings, app.viewport, sketch, this.#tiles, this.#outline]) {
      source.addEventListener("change", () => this.#drawSoon());
    }
  }

  #drawSoon() {
    $("stage").ariaBusy = true;
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      if (this.#app.link.state) this.#draw();
    });
  }

  #draw() {
    const { link, settings, viewport } = this.#app;
    const tiles = this.#tiles;
    const [original, restored] = ["original", "restored"].map((layer) => tiles.inView(layer, viewport));
    const showsMask = (settings.showsMask || settings.tool === "eraser") && !settings.showsOriginal;
    const mask = showsMask ? tiles.inView("mask", viewport) : [];
    const share = settings.showsOriginal ? 1 : settings.showsDivider ? settings.divider : 0;
    const shown = [...restored, ...mask, ...(share ? original : [])];
    // The original is fetched even while it is hidden, so that a key shows it at once.
    tiles.want([...shown, tiles.overview("restored"), ...original, tiles.overview("original")]);
    this.#sketch.dropShown(Math.min(...shown.map((tile) => tiles.revisionOf(tile))));

    const { width, height } = this.#clear();
    const divide = Math.round(share * width);
    this.#within([0, 0, divide, height], () => original.forEach((tile) => this.#drawTile(tile)));
    this.#within([divide, 0, width - divide, height], () => {
      for (const tile of [...restored, ...mask]) this.#drawTile(tile);
    });
    this.#drawShapes();
    const isComing = this.#outline.isComing || !shown.every(isFresh);
    $("stage").ariaBusy = !link.isCurrent || Boolean(link.state.activity) || isComing;
  }

  #clear() {
    const { picture, viewport } = this.#app;
    const [width, height] = [viewport.width, viewport.height].map((side) => Math.round(side * devicePixelRatio));
    if (this.#canvas.width !== width || this.#canvas.height !== height) {
      Object.assign(this.#canvas, { width, height });
    }
    this.#context.clearRect(0, 0, width, height);
    this.#context.imageSmoothingEnabled = viewport.scale < 4;
    this.#context.fillStyle = this.#checks;
    this.#context.fillRect(...this.#onCanvas(0, 0, picture.width, picture.height));
    return { width, height };
  }

  #drawTile(tile) {
    const source = this.#tiles.bestFor(tile);
    if (!source?.bitmap) return;
    const { picture } = this.#app;
    const width = Math.min(tile.side, picture.width - tile.x);
    const height = Math.min(tile.side, picture.height - tile.y);
    const part = [tile.x - source.x, tile.y - source.y, width, height].map((length) => length / 2 ** source.level);
    this.#context.drawImage(source.bitmap, ...part, ...this.#onCanvas(tile.x, tile.y, width, height));
  }

  #drawShapes() {
    const { picture, settings, viewport } = this.#app;
    const [scale, x, y] = [viewport.scale, viewport.x, viewport.y].map((value) => value * devicePixelRatio);
    const outline = this.#outline.path;
    const area = settings.within ? [{ tool: "area", box: settings.within }] : [];
    this.#within(this.#onCanvas(0, 0, picture.width, picture.height), () => {
      this.#context.setTransform(scale, 0, 0, scale, x, y);
      for (const shape of [...area, ...this.#sketch.shapes]) drawShape(this.#context, shape, viewport.scale);
      if (outline) drawOutline(this.#context, outline, viewport.scale);
    });
  }

  /** Whole pixels of the canvas, so that no seam shows between tiles. */
  #onCanvas(x, y, width, height) {
    const { viewport } = this.#app;
    const place = (origin, at) => Math.round((origin + at * viewport.scale) * devicePixelRatio);
    const [left, top] = [place(viewport.x, x), place(viewport.y, y)];
    return [left, top, place(viewport.x, x + width) - left, place(viewport.y, y + height) - top];
  }

  #within(rectangle, draw) {
    if (!rectangle[2]) return;
    this.#context.save();
    this.#context.beginPath();
    this.#context.rect(...rectangle);
    this.#context.clip();
    draw();
    this.#context.restore();
  }
}

function checkerboard(context) {
  const cell = new OffscreenCanvas(16, 16);
  const pen = cell.getContext("2d");
  pen.fillStyle = "#80808040";
  pen.fillRect(0, 0, 8, 8);
  pen.fillRect(8, 8, 8, 8);
  return context.createPattern(cell, "repeat");
}
