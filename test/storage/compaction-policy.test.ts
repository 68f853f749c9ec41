import { expect, test } from "vitest";
import { pickCompaction } from "../../src/storage/compaction/policy.ts";

const MIB = 1024 * 1024;
const file = (mib, more = {}) => ({
  bytes: mib * MIB,
  recordBytes: mib * MIB,
  supersededBytes: 0,
  seeks: 0,
  holdsDroppedFamily: false,
  isBlocked: false,
  ...more,
});
const times = (count, mib) => Array.from({ length: count }, () => file(mib));

test.each([
  { name: "a few files wait", files: [...times(3, 30), file(500)], want: undefined },
  { name: "a full tier is joined, without the large file", files: [...times(20, 30), file(5000)], want: [0, 20] },
  { name: "tiny files are joined early", files: [...times(4, 0.01), file(30)], want: [0, 4] },
  { name: "nothing beneath a blocked file", files: [file(30, { isBlocked: true }), ...times(20, 30)], want: undefined },
  { name: "garbage joins all", files: [file(300, { supersededBytes: 300 * MIB }), file(400)], want: [0, 2] },
  {
    name: "under writes it takes more garbage",
    files: [file(300, { supersededBytes: 300 * MIB }), file(400)],
    isBeingWritten: true,
    want: undefined,
  },
  { name: "a dropped family", files: [file(1), file(9, { holdsDroppedFamily: true }), file(1)], want: [1, 2] },
  {
    name: "scans pay for small files",
    files: [file(9, { seeks: 5000 }), file(9, { seeks: 5000 }), file(900)],
    want: [0, 2],
  },
  { name: "many scans pay for all", files: [file(9, { seeks: 500_000 }), file(900)], want: [0, 2] },
])("$name", ({ files, isBeingWritten, want }) => {
  const window = pickCompaction(files, Infinity, isBeingWritten);
  expect(window && [window.from, window.to]).toEqual(want);
});

test("a region that is loaded to 10 GiB keeps few files, and rewrites each byte less than twice", () => {
  let files = [];
  let [rewrittenMib, most] = [0, 0];
  for (let mib = 0; mib < 10_240; mib += 32) {
    files = [file(32), ...files];
    for (let window = pickCompaction(files, Infinity); window; window = pickCompaction(files, Infinity)) {
      const joinedMib = files.slice(window.from, window.to).reduce((sum, { bytes }) => sum + bytes / MIB, 0);
      files = files.toSpliced(window.from, window.to - window.from, file(joinedMib));
      rewrittenMib += joinedMib;
    }
    most = Math.max(most, files.length);
  }
  expect(rewrittenMib / 10_240).toBeLessThan(2);
  expect(most).toBeLessThan(25);
});
