const MEMORY_MS = 60_000;

/** How fast a count has grown lately. Earlier growth fades, and a young one goes by all that it has seen. */
export class RecentRate {
  private count = 0;
  private atMs = performance.now();
  private fadedGrowth = 0;
  private fadedMs = 0;

  get perSecond(): number {
    return this.fadedMs > 0 ? Math.round((1000 * this.fadedGrowth) / this.fadedMs) : 0;
  }

  note(nowMs: number, count: number): void {
    const kept = Math.exp((this.atMs - nowMs) / MEMORY_MS);
    this.fadedGrowth = this.fadedGrowth * kept + count - this.count;
    this.fadedMs = this.fadedMs * kept + nowMs - this.atMs;
    this.count = count;
    this.atMs = nowMs;
  }
}
