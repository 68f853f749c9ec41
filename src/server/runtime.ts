import { setFlagsFromString } from "node:v8";

/** For a process that is a server's alone, which `startServer()` cannot assume. Call it once the server is loaded. */
export function tuneRuntime(): void {
  // Our data lies outside the heap. V8 would leave so small a heap too little room, and collect it several times a second.
  setFlagsFromString("--heap-growing-percent=200");
  // Records come from this pool, and the default holds only a few.
  Buffer.poolSize = 64 * 1024;
}
