// The built `minke start` as a child process, for tests and benchmarks that must kill, freeze or measure it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const MINKE = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));

const FREE_PORTS = Object.fromEntries(
  ["ZOOKEEPER", "RPC", "HTTP", "REST", "THRIFT"].map((name) => [`MINKE_${name}_PORT`, "0"]),
);

/** Resolves to what `--json` prints, with `stderr()` and `stop(signal)`, which resolves to the exit code. */
export const spawnMinke = (...args) => spawnMinkeUnder([], ...args);

/** `wrapper` is a command that becomes the server, such as `prlimit` with its flags. */
export async function spawnMinkeUnder(wrapper, ...args) {
  const [program, ...rest] = [...wrapper, process.execPath, MINKE, "start", "--json", "--exit-with-parent", ...args];
  const child = spawn(program, rest.map(String), {
    env: { ...process.env, ...FREE_PORTS },
    stdio: ["ignore", "pipe", "pipe"],
  });
  let stderr = "";
  child.stderr.on("data", (chunk) => {
    stderr += chunk;
  });
  const exited = once(child, "close").then(([code]) => code);
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), exited.then(() => [])]);
  if (line === undefined) throw new Error(`minke start ended with code ${await exited}: ${stderr}`);
  return {
    ...JSON.parse(line),
    exited,
    stderr: () => stderr,
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
  };
}
