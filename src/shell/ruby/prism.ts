// Runs Prism, Ruby's own parser, as WebAssembly.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { parsePrism } from "@ruby/prism/src/parsePrism.js";

// Node's type declarations leave WebAssembly out.
declare const WebAssembly: {
  Module: new (code: Buffer) => object;
  Instance: new (module: object, imports: object) => { exports: Prism };
};
interface Prism {
  readonly _initialize: () => void;
  readonly memory: { readonly buffer: ArrayBuffer };
  readonly __stack_low: { readonly value: number };
}

const WASI_NOT_CAPABLE = 76;
const UNTOUCHED_STACK = Buffer.alloc(4096);
let compiled: object | undefined;
let prism: Prism | undefined;

/** Prism's own loader imports node:wasi, which prints a warning. Parsing needs no system call, so each is refused. */
function startPrism(): Prism {
  compiled ??= new WebAssembly.Module(
    readFileSync(createRequire(import.meta.url).resolve("@ruby/prism/src/prism.wasm")),
  );
  const refusals = new Proxy({}, { get: () => (): number => WASI_NOT_CAPABLE });
  const { exports } = new WebAssembly.Instance(compiled, { wasi_snapshot_preview1: refusals });
  exports._initialize();
  return exports;
}

/** Undefined if the text is nested so deeply that Prism ran off its stack, which spoils that instance. */
export function runPrism(text: string, locals: string[]): ReturnType<typeof parsePrism> | undefined {
  prism ??= startPrism();
  try {
    const result = parsePrism(prism as never, text, { scopes: [locals], partial_script: true });
    const stackEnd = new Uint8Array(prism.memory.buffer, prism.__stack_low.value, UNTOUCHED_STACK.length);
    if (UNTOUCHED_STACK.equals(stackEnd)) return result;
  } catch {
    // A trap has the same cause.
  }
  prism = undefined;
  return undefined;
}
