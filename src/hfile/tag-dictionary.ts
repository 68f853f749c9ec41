import type { CellBuilder } from "./cell-builder.ts";

//   tag := 0xff length:varint bytes | index:i16

const NEW_TAG = 0xff;
const CAPACITY = 127;

/** The tags that a block has spelled out. When it is full, a new one takes the index of the one longest unused. */
export class TagDictionary {
  /** Where each tag lies among the built cells, by its index, in the order of their last use. */
  private readonly places = new Map<number, number>();

  addTag(cells: CellBuilder): void {
    const { places } = this;
    const place = cells.end;
    const first = cells.readByte();
    let index: number;
    if (first === NEW_TAG) {
      const length = cells.readVarint();
      cells.addTagsLength(length);
      cells.take(length);
      index = places.size < CAPACITY ? places.size : (places.keys().next().value as number);
    } else {
      index = (first << 8) | cells.readByte();
      const earlier = places.get(index);
      if (earlier === undefined) throw new Error("a tag is not in the dictionary");
      cells.repeat(earlier, 2 + cells.int16At(earlier));
    }
    places.delete(index);
    places.set(index, place);
  }
}
