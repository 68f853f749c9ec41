import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join, relative } from "node:path";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { onTestFinished } from "vitest";

// Stands between this process and node:fs for the paths in one folder. Each change is made at once and then reported, so
// reports come in the order of the changes. A sync only takes a while: what it would have saved is for a model to say.
// LevelDB's own calls do not pass through here.

/** Paths are relative to the folder, which itself is "". */
export type Call =
  | { kind: "open"; file: number; path: string; flags: string }
  | { kind: "write"; file: number; path: string; position: number; bytes: Buffer }
  | { kind: "truncate"; file: number; path: string; length: number }
  | { kind: "sync" | "synced" | "syncFailed" | "close"; file: number; path: string; flags: string }
  | { kind: "link" | "rename"; from: string; path: string }
  | { kind: "mkdir" | "remove"; path: string };

export interface Listener {
  /** May throw, to make the call fail. A write that fails leaves half of its bytes. */
  before?(call: Call): void;
  after?(call: Call): void;
}

export const systemError = (code: string, path: string) => Object.assign(new Error(`${code}: ${path}`), { code });

let lastFile = 0;

/** Returns a function that ends it, as the end of the test does. */
export function tapFolder(root: string, { before = () => {}, after = () => {} }: Listener) {
  const real = { ...fs };
  const promised = { ...fs.promises };
  const within = (path) => (path === root || String(path).startsWith(`${root}/`) ? relative(root, path) : undefined);
  const descriptors = new Map();

  function perform(call, action = () => {}) {
    before(call);
    const result = action();
    after(call);
    return result;
  }

  function write(opened, bytes, position = opened.position) {
    const { file, path, descriptor } = opened;
    const call = { kind: "write", file, path, position, bytes: Buffer.from(bytes) };
    try {
      before(call);
    } catch (error) {
      call.bytes = call.bytes.subarray(0, call.bytes.length >> 1);
      throw error;
    } finally {
      real.writeSync(descriptor, call.bytes, 0, call.bytes.length, position);
      opened.position = position + call.bytes.length;
      after(call);
    }
    return call.bytes.length;
  }

  const truncate = ({ file, path, descriptor }, length = 0) =>
    perform({ kind: "truncate", file, path, length }, () => real.ftruncateSync(descriptor, length));

  async function sync({ file, path, flags }) {
    after({ kind: "sync", file, path, flags });
    await (file % 3 === 0 ? sleep(1) : nextTurn());
    endSync({ file, path, flags });
  }

  function endSync({ file, path, flags }) {
    try {
      perform({ kind: "synced", file, path, flags });
    } catch (error) {
      after({ kind: "syncFailed", file, path, flags });
      throw error;
    }
  }

  function openSync(given, flags = "r", mode?) {
    const path = within(given);
    if (path === undefined) return real.openSync(given, flags, mode);
    const call = { kind: "open", file: ++lastFile, path, flags: String(flags) };
    const descriptor = perform(call, () => real.openSync(given, flags, mode));
    const position = call.flags.startsWith("a") ? real.fstatSync(descriptor).size : 0;
    descriptors.set(descriptor, { ...call, descriptor, position });
    return descriptor;
  }

  function closeSync(descriptor) {
    const opened = descriptors.get(descriptor);
    descriptors.delete(descriptor);
    real.closeSync(descriptor);
    if (opened) after({ kind: "close", file: opened.file, path: opened.path, flags: opened.flags });
  }

  function open(path, flags, mode?) {
    const descriptor = openSync(path, flags, mode);
    const opened = descriptors.get(descriptor);
    return {
      write: later((bytes, offset = 0, length = bytes.length - offset, position?) => ({
        bytesWritten: write(opened, bytes.subarray(offset, offset + length), position),
      })),
      writeFile: later((bytes) => void write(opened, bytes)),
      read: later((...rest) => ({ bytesRead: real.readSync(descriptor, ...rest) })),
      stat: later(() => real.fstatSync(descriptor)),
      truncate: later((length) => truncate(opened, length)),
      sync: () => sync(opened),
      datasync: () => sync(opened),
      close: later(() => descriptors.get(descriptor) === opened && closeSync(descriptor)),
    };
  }

  function writeFile(path, bytes) {
    const descriptor = openSync(path, "w");
    try {
      write(descriptors.get(descriptor), bytes);
    } finally {
      closeSync(descriptor);
    }
  }

  function mkdir(path, options?) {
    if (options?.recursive && real.existsSync(path)) return;
    if (options?.recursive) mkdir(join(path, ".."), options);
    perform({ kind: "mkdir", path: within(path) }, () => real.mkdirSync(path));
  }

  function rm(path, options?) {
    const stats = real.lstatSync(path, { throwIfNoEntry: !options?.force });
    if (stats === undefined) return;
    const isFolder = stats.isDirectory();
    for (const name of isFolder && options?.recursive ? real.readdirSync(path) : []) rm(join(path, name), options);
    perform({ kind: "remove", path: within(path) }, () => (isFolder ? real.rmdirSync(path) : real.unlinkSync(path)));
  }

  const naming = (kind) => (from, to) =>
    perform({ kind, from: within(from), path: within(to) }, () => real[`${kind}Sync`](from, to));

  const byPath = { open, writeFile, mkdir, rm, unlink: rm, link: naming("link"), rename: naming("rename") };
  for (const [name, call] of Object.entries(byPath))
    fs.promises[name] = (path, ...rest) => (within(path) === undefined ? promised[name] : later(call))(path, ...rest);

  const syncThen = (opened, done) => void sync(opened).then(() => done(null), done);
  const byDescriptor = {
    writeSync: (opened, bytes, offset = 0, length = bytes.length - offset, position?) =>
      write(opened, bytes.subarray(offset, offset + length), position ?? undefined),
    ftruncateSync: truncate,
    fdatasyncSync(opened) {
      after({ kind: "sync", file: opened.file, path: opened.path, flags: opened.flags });
      endSync(opened);
    },
    fdatasync: syncThen,
    fsync: syncThen,
  };
  for (const [name, call] of Object.entries(byDescriptor)) {
    fs[name] = (descriptor, ...rest) =>
      descriptors.has(descriptor) ? call(descriptors.get(descriptor), ...rest) : real[name](descriptor, ...rest);
  }
  Object.assign(fs, { openSync, closeSync });
  syncBuiltinESMExports();

  let isOver = false;
  function end() {
    if (isOver) return;
    isOver = true;
    for (const name of Object.keys(byPath)) fs.promises[name] = promised[name];
    for (const name of [...Object.keys(byDescriptor), "openSync", "closeSync"]) fs[name] = real[name];
    syncBuiltinESMExports();
  }
  onTestFinished(end);
  return end;
}

/** Other work runs before and after the call, as it does around one in the thread pool. */
const later =
  (call) =>
  async (...args) => {
    await nextTurn();
    const result = call(...args);
    await nextTurn();
    return result;
  };
