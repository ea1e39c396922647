import { scramble32 } from "../base/random.ts";

/** 12.8 s. */
const EPOCHS_PER_PAGE = 256;
/** Some 40 MB, or ten days without a break. */
const MAX_PAGES = 65_536;
const SEVERAL_STATIONS = 0xffff;

/**
 * Which epochs of one signal two stations or more have heard, at two bytes an epoch. Past its bound it gives up whole
 * pages of time by lot, so that it does not depend on the order of the rows.
 */
export class CommonViewCensus {
  /** For each epoch: 0, the number of the one station that heard it, or `SEVERAL_STATIONS`. */
  readonly #pages = new Map<number, Uint16Array>();
  readonly #stationNumbers = new Map<string, number>();
  #lotLimit = 2 ** 32;

  get hasShared(): boolean {
    return this.#pages.values().some((page) => page.includes(SEVERAL_STATIONS));
  }

  add(epochKey: number, station: string): void {
    const pageKey = Math.floor(epochKey / EPOCHS_PER_PAGE), at = epochKey - pageKey * EPOCHS_PER_PAGE;
    if (scramble32(pageKey) >= this.#lotLimit) return;
    let page = this.#pages.get(pageKey), number = this.#stationNumbers.get(station);
    if (!page) this.#pages.set(pageKey, page = new Uint16Array(EPOCHS_PER_PAGE));
    if (!number) this.#stationNumbers.set(station, number = this.#stationNumbers.size + 1);
    page[at] = page[at] === 0 || page[at] === number ? number : SEVERAL_STATIONS;
    while (this.#pages.size > MAX_PAGES) {
      this.#lotLimit /= 2;
      for (const key of this.#pages.keys()) if (scramble32(key) >= this.#lotLimit) this.#pages.delete(key);
    }
  }

  isShared(epochKey: number): boolean {
    const pageKey = Math.floor(epochKey / EPOCHS_PER_PAGE);
    return this.#pages.get(pageKey)?.[epochKey - pageKey * EPOCHS_PER_PAGE] === SEVERAL_STATIONS;
  }
}
