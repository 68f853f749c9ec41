import { expect, test } from "vitest";
import { planMoves } from "../../src/master/balancer.ts";
import { seeded } from "../support/seeded.ts";

const GIB = 2 ** 30;

/** Each region is written as its table's letter, its rows a second, and after a slash its GiB. */
function after(...servers: string[]) {
  const regions = servers.flatMap((text, server) =>
    text.split(" ").map((word, index) => {
      const [rate, gib = 0] = word.slice(1).split("/").map(Number);
      return {
        name: `${server}.${index}`,
        word,
        table: word[0],
        server: String(server),
        rowsPerSecond: rate,
        sizeBytes: gib * GIB,
      };
    }),
  );
  const moves = planMoves(regions, Object.keys(servers));
  const wordsOn = (server) =>
    regions.filter((each) => (moves.get(each.name) ?? each.server) === server).map(({ word }) => word);
  return Object.keys(servers)
    .map((server) => wordsOn(server).sort().join(" "))
    .sort();
}

test.each([
  { name: "two hot regions part", before: ["t9000 t9000", "t0 t0"], want: ["t0 t9000", "t0 t9000"] },
  {
    name: "so do two hot tables",
    before: ["a9000 b9000", "c0 d0"],
    want: [/^a9000 [cd]0$/, /^b9000 [cd]0$/].map((each) => expect.stringMatching(each)),
  },
  { name: "two large regions part", before: ["t0/5 t0/5", "t0/1 t0/1"], want: ["t0/1 t0/5", "t0/1 t0/5"] },
  { name: "load counts before size", before: ["t9000/1 t0/1", "t9000/5 t0/1"], want: ["t0/1 t9000/1", "t0/1 t9000/5"] },
  { name: "one hot region is not passed around", before: ["t9000 t0", "t0 t0"], want: ["t0 t0", "t0 t9000"] },
  { name: "an idle cluster stays as it is", before: ["t90 t90", "t0 t0"], want: ["t0 t0", "t90 t90"] },
  {
    name: "a small gain is not worth a move",
    before: ["t5400 t5400", "t5000 t5000"],
    want: ["t5000 t5000", "t5400 t5400"],
  },
])("$name", ({ before, want }) => {
  expect(after(...before)).toEqual(want);
});

test("trades leave the counts even, and come to rest", () => {
  const random = seeded(1);
  for (let round = 0; round < 200; round++) {
    const servers = ["a", "b", "c", "d"].slice(0, 2 + random.below(3));
    let regions = Array.from({ length: 2 + random.below(20) }, (_, name) => ({
      name: String(name),
      table: random.pick(["t", "u", "v"]),
      server: random.pick(servers),
      rowsPerSecond: random.chance(0.3) ? random.below(20_000) : 0,
      sizeBytes: random.below(4) * GIB,
    }));
    for (let pass = 0; pass < 3; pass++) {
      const moves = planMoves(regions, servers);
      if (pass === 2) expect(moves.size).toBe(0);
      regions = regions.map((each) => ({ ...each, server: moves.get(each.name) ?? each.server }));
      for (const table of ["t", "u", "v", undefined]) {
        const counts = servers.map(
          (server) => regions.filter((each) => each.server === server && (table ?? each.table) === each.table).length,
        );
        expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(1);
      }
    }
  }
});
