import fs from "node:fs";
import { relative } from "node:path";
import { expect, test } from "vitest";
import { filesIn } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import { Life } from "./life.ts";
import { KILL, randomCut } from "./model-disk.ts";
import { systemError } from "./tap.ts";

const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 1) }, (_, index) => index + 1);
const CUTS = Number(process.env.CUTS ?? 10);
const TIMEOUT_MS = 60_000 + CUTS * 5000;
const runs = SEEDS.flatMap((seed) => ["write", "fsync"].map((durability) => ({ seed, durability })));

/** Cuts at even distances. After some of them the power fails again, while the next server recovers. */
async function cutAllAlong(life, random, count) {
  const { recording } = life;
  const times = recording.events.flatMap(({ kind }, time) => (kind === "tick" || kind === "scratch" ? [] : time + 1));
  for (let index = 0; index < count; index++) {
    const time = times[Math.floor((index * times.length + random.below(times.length)) / count)];
    const cuts = [random.chance(0.15) ? KILL : randomCut(random)];
    try {
      const left = recording.cutAt(time, cuts[0]);
      await life.expectRecovery(left, time);
      if (cuts[0] !== KILL && random.chance(0.8)) continue;
      cuts.push(randomCut(random));
      await life.expectRecovery(left.cutAt(time + 1 + random.below(left.now - time), cuts[1]), time);
    } catch (error) {
      const calls = recording.events.slice(0, time).filter(({ kind }) => kind !== "tick");
      const last = calls.slice(-12).map(({ kind, path }) => `${kind} ${path}`);
      throw new Error(`After ${JSON.stringify(cuts)} at:\n${last.join("\n")}`, { cause: error });
    }
  }
}

test.each(runs)(
  "with $durability, every power cut leaves a sound store with every synced write (seed $seed)",
  async ({ seed, durability }) => {
    const life = await new Life(seed, durability).live();
    const { recording } = life;
    const contentsOf = ({ data }) =>
      filesIn(data)
        .filter((path) => !/\/(indexes|locks|reserve)\//.test(path))
        .map((path) => [relative(data, path), fs.readFileSync(path, "hex")]);
    expect(contentsOf(recording.cutAt(recording.now, KILL)), "the model has seen every change").toEqual(
      contentsOf(recording),
    );
    await cutAllAlong(life, seeded(seed), CUTS);
  },
  TIMEOUT_MS,
);

const FAILING_SHARE = 1 / 30;

test.each(runs)(
  "with $durability, a disk that fails now and then loses nothing, also if the power then fails (seed $seed)",
  async ({ seed, durability }) => {
    const failed = new Set();
    const random = seeded(seed);
    const life = new Life(seed, durability, true);
    const before = ({ kind, path, flags }) => {
      if ((kind === "open" && flags === "r") || life.stuckSteps > 0 || !random.chance(FAILING_SHARE)) return;
      failed.add(kind);
      throw systemError("EIO", path);
    };
    await life.live({ before });
    expect(failed.size).toBeGreaterThan(2);
    await life.expectRecovery(life.recording.cutAt(life.recording.now, KILL), life.recording.now);
    await cutAllAlong(life, seeded(seed), Math.ceil(CUTS / 2));
  },
  TIMEOUT_MS,
);

const SYNCS = {
  "the data folder's parent": /^$/,
  "the data folder": /^data$/,
  "minke.json": /minke\.json/,
  "a catalog": /\.catalog/,
  "the catalog's folder": /catalog$/,
  "the folder of the regions": /regions$/,
  "a region's folder": /regions\/\w+$/,
  "a manifest": /\.manifest/,
  "a row file": /\.rows$/,
  "the folder of the journals": /journals$/,
  "a journal's folder": /journals\/\w+$/,
  "a journal": /\.journal$/,
};

test("the model notices each kind of sync that is left out", async () => {
  const life = await new Life(1, "fsync").live();
  const time = life.stepEnds[40];
  const cut = { seed: 1, names: 0, sectors: 0, lengths: 0 };
  await life.expectRecovery(life.recording.cutAt(time, cut), time);
  for (const [name, pattern] of Object.entries(SYNCS)) {
    const left = life.recording.cutAt(time, cut, ({ kind, path }) => !(kind === "synced" && pattern.test(path)));
    await expect(life.expectRecovery(left, time), name).rejects.toThrow();
  }
});
