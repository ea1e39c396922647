/** A limit on a rate, which lets a burst through. */
export class TokenBucket {
  #tokens: number;
  #filledAtMs = performance.now();

  constructor(private readonly perSecond: number, private readonly burst: number) {
    this.#tokens = burst;
  }

  /** Whether there is room for this much, which is then used up. */
  take(amount: number): boolean {
    const nowMs = performance.now();
    this.#tokens = Math.min(this.burst, this.#tokens + (nowMs - this.#filledAtMs) / 1000 * this.perSecond);
    this.#filledAtMs = nowMs;
    if (this.#tokens < amount) return false;
    this.#tokens -= amount;
    return true;
  }
}
