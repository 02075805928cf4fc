// Keeps every recent frame's detections, so that the raster can show any stretch at any scale.

/** @import {HistoryEntry} from "./types.js" */

// A mark is a device's id times MARK_KINDS, plus its kind: detected, missed or a false alarm.
export const MARK_KINDS = 3;

// A minute at 1000 frames a second, with up to 33 devices in each.
export const KEPT_FRAMES = 60_000;
const KEPT_MARKS = 2_000_000;

export class History {
  /** @param {HistoryEntry[]} entries */
  constructor(entries = []) {
    this.entries = entries;
    this.marks = entries.reduce((sum, entry) => sum + (entry.marks?.length ?? 0), 0);
  }

  /** @returns {number} The first frame that is kept. */
  get start() {
    return this.entries[0]?.frame ?? 0;
  }

  /** @returns {number} The frame after the last. */
  get end() {
    const last = this.entries.at(-1);
    return last ? last.frame + last.frames : 0;
  }

  /** @type {(entries: HistoryEntry[]) => void} */
  add(entries) {
    for (const entry of entries) {
      this.entries.push(entry);
      this.marks += entry.marks?.length ?? 0;
    }
    let forgotten = 0;
    while (this.entries.length - forgotten > KEPT_FRAMES || this.marks > KEPT_MARKS) {
      this.marks -= this.entries[forgotten++].marks?.length ?? 0;
    }
    this.entries.splice(0, forgotten);
  }

  /** A copy that later frames do not reach. @type {() => History} */
  frozen() {
    return new History([...this.entries]);
  }

  /** The entries that touch the frames from first up to end. @type {(first: number, end: number) => HistoryEntry[]} */
  between(first, end) {
    const from = this.search((entry) => entry.frame + entry.frames > first);
    const to = this.search((entry) => entry.frame >= end);
    return this.entries.slice(from, to);
  }

  /** The index of the first entry that passes a test which all later ones pass too.
   * @type {(test: (entry: HistoryEntry) => boolean) => number} */
  search(test) {
    let low = 0;
    let high = this.entries.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (test(this.entries[middle])) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
