import { dirname } from "node:path";
import { onTestFinished } from "vitest";
import { type Call, type Listener, systemError } from "./tap.ts";

// What Windows refuses, or does differently, through libuv. It is stricter than Windows in refusing to open a folder, and
// to remove an open file: there its name would stay, unusable, and keep its folder from going until it is closed.

const ILLEGAL_NAME = /[<>:"|?*\\]|[^ -\uffff]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;
/** LevelDB does not ask for long paths. This leaves 120 characters for the data folder's own. */
const MAX_PATH = 260 - 120;

/** A listener for tapFolder, and the calls that it has refused. The process says that it is on Windows meanwhile. */
export function windowsRules(): Listener & { refused: string[] } {
  const { platform } = process;
  Object.defineProperty(process, "platform", { value: "win32" });
  onTestFinished(() => void Object.defineProperty(process, "platform", { value: platform }));
  const opened = new Map<number, { path: string; flags: string }>();
  const folders = new Set([""]);
  const spellings = new Map<string, string>();
  const refused = [];
  const isOpen = (path) => [...opened.values()].some((each) => each.path === path || each.path.startsWith(`${path}/`));

  function objection(call: Call) {
    const { kind, path } = call;
    const flags = opened.get(call.file)?.flags;
    if (path.split("/").some((name) => ILLEGAL_NAME.test(name))) return "an illegal name";
    if (path.length > MAX_PATH && /\/(indexes|locks)\//.test(path)) return "a path that is too long";
    if ((spellings.get(path.toLowerCase()) ?? path) !== path) return "a name that differs from another only in case";
    if (kind === "open" && folders.has(path)) return "opening a folder";
    if (kind === "synced" && flags === "r") return "a sync through a handle that cannot write";
    if (kind === "truncate" && (flags === "r" || flags.startsWith("a"))) return "cutting through such a handle";
    if (kind === "rename" && (isOpen(path) || folders.has(path))) return "renaming over an open file or a folder";
    if (kind === "rename" && folders.has(call.from) && isOpen(call.from)) return "renaming the folder of an open file";
    if (kind === "remove" && isOpen(path)) return "removing an open file or its folder";
    return undefined;
  }

  return {
    refused,
    before(call) {
      const why = objection(call);
      if (why === undefined) return;
      refused.push(`${why}: ${call.kind} ${call.path}`);
      throw systemError("EPERM", call.path);
    },
    after(call) {
      const { kind, path, file } = call;
      spellings.set(path.toLowerCase(), path);
      if (path !== "") folders.add(dirname(path));
      if (kind === "mkdir") folders.add(path);
      if (kind === "remove") folders.delete(path);
      if (kind === "open") opened.set(file, call);
      if (kind === "close") opened.delete(file);
    },
  };
}
