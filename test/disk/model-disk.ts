import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { seeded } from "../support/seeded.ts";

// A disk that promises no more than POSIX does. A sync saves the bytes of one file, or the names in one folder, as they
// were when it began. Of everything else a power cut keeps any part: each sector in any of the states that it has had,
// a file at any of its lengths, and any of the changes to a folder. A sync that fails forgets the sectors that it should
// have written, as Linux does, so a second one succeeds without them.

const SECTOR_BYTES = 512;

/** How much of what was not synced a cut keeps. Each is a probability, and 1 for all is a killed process. */
export interface Cut {
  seed: number;
  names: number;
  sectors: number;
  lengths: number;
}

export const KILL: Cut = { seed: 0, names: 1, sectors: 1, lengths: 1 };

export function randomCut(random): Cut {
  const share = () => random.pick([0, 0.5, 0.5, 0.9, 1]);
  return { seed: random.below(2 ** 30), names: share(), sectors: share(), lengths: share() };
}

class File {
  length = 0;
  readonly sectors = new Map();
  saved = { length: 0, sectors: new Map() };
  unsaved = [];

  write(position, bytes, time) {
    for (let at = position; at < position + bytes.length; ) {
      const number = Math.floor(at / SECTOR_BYTES);
      const image = Buffer.concat([this.sectors.get(number) ?? Buffer.alloc(0)], SECTOR_BYTES);
      at += bytes.copy(image, at % SECTOR_BYTES, at - position);
      this.sectors.set(number, image);
      this.unsaved.push({ time, number, image });
    }
    this.setLength(Math.max(this.length, position + bytes.length), time);
  }

  truncate(length, time) {
    if (length < this.length) this.write(length, Buffer.alloc(this.length - length), time);
    this.setLength(length, time);
  }

  setLength(length, time) {
    this.length = length;
    this.unsaved.push({ time, length });
  }

  save(before) {
    for (const { time, number, image, length } of this.unsaved) {
      if (time > before) break;
      if (image) this.saved.sectors.set(number, image);
      else this.saved.length = length;
    }
    this.unsaved = this.unsaved.filter(({ time }) => time > before);
  }

  failToSave() {
    this.unsaved = this.unsaved.filter(({ image }) => !image);
  }

  cut(cut, random) {
    const { saved, unsaved } = this;
    for (const { number, image } of unsaved) if (image && random.chance(cut.sectors)) saved.sectors.set(number, image);
    const longest = unsaved.reduce((most, { length = 0 }) => Math.max(most, length), saved.length);
    if (random.chance(cut.lengths)) saved.length = this.length;
    else if (cut.lengths > 0) saved.length += random.below(longest - saved.length + 1);
    this.unsaved = [];
    this.length = saved.length;
    this.sectors.clear();
    for (const [number, image] of saved.sectors) this.sectors.set(number, image);
  }

  get bytes() {
    const bytes = Buffer.alloc(this.length);
    for (const [number, image] of this.sectors)
      if (number * SECTOR_BYTES < this.length) image.copy(bytes, number * SECTOR_BYTES);
    return bytes;
  }
}

class Folder {
  names = new Map();
  readonly saved = new Map();
  unsaved = [];

  /** Without a node, it removes the name. */
  set(name, node, time) {
    this.names.set(name, node);
    this.unsaved.push({ time, name, node });
  }

  save(before) {
    for (const { time, name, node } of this.unsaved) if (time <= before) this.saved.set(name, node);
    this.unsaved = this.unsaved.filter(({ time }) => time > before);
  }

  failToSave() {}

  cut(cut, random) {
    for (const { name, node } of this.unsaved.splice(0)) if (random.chance(cut.names)) this.saved.set(name, node);
    this.names = new Map(this.saved);
    for (const node of this.names.values()) node?.cut(cut, random);
  }
}

/** Plays calls (see tap.ts) and `{ kind: "cut" }` on an empty disk, and writes what it then holds into `target`. */
export function buildFolder(events, target: string) {
  const root = new Folder();
  const opened = new Map();
  const nodeAt = (path) => (path === "" || path === "." ? root : nodeAt(dirname(path))?.names.get(basename(path)));
  for (const [time, event] of events.entries()) {
    const { kind, path, file } = event;
    const name = (at, node) => nodeAt(dirname(at)).set(basename(at), node, time);
    const handle = opened.get(file);
    if (kind === "open") {
      if (!nodeAt(path)) name(path, new File());
      else if (event.flags.startsWith("w")) nodeAt(path).truncate(0, time);
      opened.set(file, { node: nodeAt(path) });
    }
    if (kind === "write") handle.node.write(event.position, event.bytes, time);
    if (kind === "truncate") handle.node.truncate(event.length, time);
    if (kind === "sync") handle.syncTime = time;
    if (kind === "synced") handle.node.save(handle.syncTime);
    if (kind === "syncFailed") handle.node.failToSave();
    if (kind === "mkdir") name(path, new Folder());
    if (kind === "link" || kind === "rename") name(path, nodeAt(event.from));
    if (kind === "remove" || kind === "rename") name(event.from ?? path, undefined);
    if (kind === "cut" && event.cut !== KILL) root.cut(event.cut, seeded(event.cut.seed));
  }
  writeOut(root, target);
}

function writeOut(node, path) {
  if (node instanceof File) return fs.writeFileSync(path, node.bytes);
  fs.mkdirSync(path, { recursive: true });
  for (const [name, child] of node.names) if (child) writeOut(child, join(path, name));
}
