// The other end of remote-match.ts. It is JavaScript so that a thread can load it from the source tree too.
import { parentPort } from "node:worker_threads";
import { LRUCache } from "lru-cache";
import { RE2JS } from "re2js";

const compiled = new LRUCache({ max: 8 });

parentPort.on("message", ({ program: { source, flags, isReversed }, text }) => {
  if (!compiled.has(source)) compiled.set(source, RE2JS.compile(source, flags));
  parentPort.postMessage(compiled.get(source).test(isReversed ? [...text].reverse().join("") : text));
});
