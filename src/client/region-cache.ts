import { compareBytes, EMPTY } from "../model/bytes.ts";
import type { KeyRange, RegionInfo } from "../model/region.ts";
import { partitionPoint } from "../model/search.ts";
import type { ServerName } from "../model/server-name.ts";

/** A region and the server that has it. */
export interface Place extends RegionInfo {
  readonly name: Buffer;
  readonly server: ServerName;
}

/** "at" is the region that holds a key. "before" is the one just below it, and for the empty key the last region. */
export type Side = "at" | "before";

/** The known places of one table's regions, in key order and without overlaps. */
export class RegionCache {
  private readonly places: Place[] = [];

  find(key: Buffer, side: Side): Place | undefined {
    const place = this.places[this.countStartingBy(key, side) - 1];
    if (place === undefined || place.endKey.length === 0) return place;
    const order = compareBytes(key, place.endKey);
    return (side === "at" ? order < 0 : order <= 0 && key.length > 0) ? place : undefined;
  }

  /** The range between the known neighbours of a key that `find` misses. */
  gapAround(key: Buffer, side: Side): KeyRange {
    const next = this.countStartingBy(key, side);
    return { startKey: this.places[next - 1]?.endKey ?? EMPTY, endKey: this.places[next]?.startKey ?? EMPTY };
  }

  /** Replaces whatever the place overlaps. */
  add(place: Place): void {
    const first = this.countStartingBy(place.startKey, "at") - (this.find(place.startKey, "at") ? 1 : 0);
    this.places.splice(first, this.countStartingBy(place.endKey, "before") - first, place);
  }

  remove(place: Place): void {
    const index = this.countStartingBy(place.startKey, "at") - 1;
    if (this.places[index] === place) this.places.splice(index, 1);
  }

  /** How many places start before the key, or for "at" also with it. */
  private countStartingBy(key: Buffer, side: Side): number {
    if (side === "before" && key.length === 0) return this.places.length;
    return partitionPoint(this.places, ({ startKey }) => {
      const order = compareBytes(startKey, key);
      return side === "at" ? order <= 0 : order < 0;
    });
  }
}
