import fc from "fast-check";
import { expect, test } from "vitest";
import { encodePuts } from "../../src/client/cell-writer.ts";
import { CellType } from "../../src/model/cell.ts";
import { KeyValue } from "../../src/model/key-value.ts";

test("a row's puts have the bytes that each has alone", () => {
  const bytes = fc.uint8Array({ maxLength: 40, size: "max" }).map((array) => Buffer.from(array));
  const cell = fc.record({ family: bytes, qualifier: bytes, timestamp: fc.bigInt(0n, 2n ** 63n - 1n), value: bytes });
  const property = fc.property(bytes, fc.array(cell), (row, cells) => {
    const alone = cells.map((each) => KeyValue.of({ ...each, row, type: CellType.Put }));
    expect(encodePuts(row, cells).map((each) => each.bytes)).toEqual(alone.map((each) => each.bytes));
  });
  fc.assert(property, { seed: 9, numRuns: 100 });
});
