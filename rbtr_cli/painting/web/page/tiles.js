// The tiles of the three layers: original, restored and mask. Level L is 2^L times smaller than the picture.
// Only tiles in view are fetched. An outdated one is shown until its successor has come.

import { clamp } from "./dom.js";
import { address } from "./link.js";

const MOST_TILES = 320;
const MOST_REQUESTS = 4;

export class Tiles extends EventTarget {
  #picture;
  #cache = new Map(); // The most recently used come last.
  #wanted = [];
  #requests = 0;
  #revision = 0;

  constructor(picture) {
    super();
    this.#picture = picture;
  }

  /** The tiles that cover the viewport, with no less detail than the screen can show. */
  inView(layer, viewport) {
    const finest = Math.floor(Math.log2(1 / (viewport.scale * devicePixelRatio)));
    const level = clamp(finest, 0, this.#picture.levels - 1);
    const side = this.#picture.tile * 2 ** level;
    const from = viewport.toPicture({ x: 0, y: 0 });
    const to = viewport.toPicture({ x: viewport.width, y: viewport.height });
    const steps = (start, stop, end) => {
      const first = Math.max(Math.floor(start / side), 0);
      return Array.from({ length: Math.ceil(Math.min(stop, end) / side) - first }, (_, n) => first + n);
    };
    return steps(from.y, to.y, this.#picture.height).flatMap((row) =>
      steps(from.x, to.x, this.#picture.width).map((column) => this.#tile(layer, level, column, row)),
    );
  }

  /** The whole picture in one tile, which stands in for any that has not come yet. */
  overview(layer) {
    return this.#tile(layer, this.#picture.levels - 1, 0, 0);
  }

  /** The tile itself, or else the finest one above it that has come. */
  bestFor(tile) {
    for (let up = 0; tile.level + up < this.#picture.levels; up++) {
      const found = this.#cache.get(pathOf(tile.layer, tile.level + up, tile.column >> up, tile.row >> up));
      if (found?.hasCome) return found;
    }
    return null;
  }

  /** Fetch these, the first ones first, and none that was wanted before. */
  want(tiles) {
    this.#wanted = tiles;
    for (const [path, tile] of this.#cache) {
      if (this.#cache.size <= Math.max(MOST_TILES, tiles.length)) break;
      this.#cache.delete(path);
      tile.bitmap?.close();
    }
    this.#fetchMore();
  }

  /** Take note of the server's changes. If it names none, anything may have changed. */
  outdate({ changes, revision }) {
    for (const tile of this.#cache.values()) {
      if (!changes || changes.some((change) => touches(change, tile))) {
        tile.changedAt = revision;
      }
    }
    this.#revision = revision;
  }

  /** The revision of the server that a tile is known to show. */
  revisionOf(tile) {
    return isFresh(tile) ? this.#revision : tile.fetchedAt;
  }

  #tile(layer, level, column, row) {
    const path = pathOf(layer, level, column, row);
    const side = this.#picture.tile * 2 ** level;
    const tile = this.#cache.get(path) ?? {
      ...{ path, layer, level, column, row, x: column * side, y: row * side, side },
      ...{ bitmap: null, hasCome: false, isComing: false, fetchedAt: -1, changedAt: 0 },
    };
    this.#cache.delete(path);
    this.#cache.set(path, tile);
    return tile;
  }

  #fetchMore() {
    for (const tile of this.#wanted) {
      if (this.#requests < MOST_REQUESTS && !isFresh(tile) && !tile.isComing) this.#fetch(tile);
    }
  }

  async #fetch(tile) {
    const revision = this.#revision;
    tile.isComing = true;
    this.#requests++;
    try {
      const response = await fetch(address(tile.path));
      if (!response.ok) throw new Error(response.statusText);
      const bitmap = response.status === 204 ? null : await createImageBitmap(await response.blob());
      tile.bitmap?.close();
      Object.assign(tile, { bitmap, hasCome: true, fetchedAt: revision });
    } catch {
      await new Promise((resolve) => setTimeout(resolve, 1000)); // The status line tells of a lost server.
    }
    tile.isComing = false;
    this.#requests--;
    this.#fetchMore();
    this.dispatchEvent(new Event("change"));
  }
}

export const isFresh = (tile) => tile.fetchedAt >= tile.changedAt;

const pathOf = (layer, level, column, row) => `tiles/${layer}/${level}/${column}/${row}`;

function touches({ layers, box: [x, y, width, height] }, tile) {
  const overlaps = (start, length, at) => start < at + tile.side && at < start + length;
  return layers.includes(tile.layer) && overlaps(x, width, tile.x) && overlaps(y, height, tile.y);
}
