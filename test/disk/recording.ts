import fs from "node:fs";
import { dirname, join, relative } from "node:path";
import { filesIn, scratchFolder } from "../support/scratch.ts";
import { seeded } from "../support/seeded.ts";
import { buildFolder, type Cut } from "./model-disk.ts";
import { type Listener, tapFolder } from "./tap.ts";

/** LevelDB writes these behind the tap's back, and nothing in them may be trusted. */
const isScratch = (path) => /^data\/(indexes|locks)(\/|$)/.test(path);

/** All that has happened to a data folder and to its parent, and a folder that is in that state. */
export class Recording {
  readonly root = fs.realpathSync(scratchFolder());
  readonly data = join(this.root, "data");

  constructor(readonly events = []) {
    buildFolder(events, this.root);
    const cut = events.at(-1)?.cut;
    if (cut && fs.existsSync(join(this.data, "minke.json"))) this.leaveScratch(seeded(cut.seed));
  }

  /** The number of events so far. */
  get now() {
    return this.events.length;
  }

  /** Records until the function that it returns is called. */
  start({ before, after }: Listener = {}) {
    return tapFolder(this.root, {
      before,
      after: (call) => {
        after?.(call);
        // Its bytes mean nothing, and are many.
        if (call.kind === "write" && call.path.startsWith("data/reserve/")) return;
        if (!isScratch(call.path) && call.kind !== "close") this.events.push(call);
        else if (call.kind === "close" && call.flags === "w" && call.path.endsWith("STATE")) this.noteScratch();
      },
    });
  }

  /** The folder as a cut at `time` leaves it, to be recorded further. `keeps` can take events out of the past. */
  cutAt(time: number, cut: Cut, keeps = (_event) => true) {
    const past = this.events.slice(0, time).map((event) => (keeps(event) ? event : { kind: "nothing" }));
    return new Recording([...past, { kind: "cut", cut }]);
  }

  /** Notes the files under indexes/ and locks/. Opening a lock file would free its lock. */
  noteScratch() {
    for (const path of filesIn(this.data)) {
      const name = relative(this.root, path);
      try {
        if (isScratch(name) && !path.endsWith("LOCK"))
          this.events.push({ kind: "scratch", path: name, bytes: fs.readFileSync(path) });
      } catch (error) {
        if (error.code !== "ENOENT") throw error;
      }
    }
  }

  /** Each file that has ever been there is back in any of its versions, and in some cuts spoilt or gone. */
  private leaveScratch(random) {
    const harm = random.pick([0, 0.2, 0.8]);
    for (const { path, bytes } of this.events.filter(({ kind }) => kind === "scratch")) {
      const at = random.below(bytes.length);
      const spoilt = [
        undefined,
        bytes.subarray(0, at),
        Buffer.from(bytes).fill(0, at, Math.min(bytes.length, at + 512)),
        random.bytes(Math.min(bytes.length, 1000)),
      ];
      const left = random.chance(harm) ? random.pick(spoilt) : bytes;
      fs.mkdirSync(dirname(join(this.root, path)), { recursive: true });
      if (left) fs.writeFileSync(join(this.root, path), left);
    }
  }
}
