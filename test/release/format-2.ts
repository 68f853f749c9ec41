// What test/fixtures/format-2 holds besides the cells of format-1.ts. Once released, neither may ever change.

/** The table `compressed` has a family for each. */
export const CODECS = ["GZ", "LZ4", "SNAPPY", "ZSTD"];

/** The table `indexed` has three row files and an index. Undefined stands for a deleted row. */
export const INDEXED = Array.from({ length: 4000 }, (_, index) => ({
  row: String(index).padStart(4, "0"),
  value: index % 100 === 0 ? undefined : ["second", "first", "first"][index % 3],
}));
