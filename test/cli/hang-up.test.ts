import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { MINKE } from "../../scripts/minke-process.js";
import { launch } from "../../scripts/peers/index.js";
import { readyLine, request, startCommand, useServer } from "../gateway/support.ts";
import { needs } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";

const minke = useServer();
const PORTS = ["zookeeper", "rpc", "http", "rest", "thrift"].flatMap((name) => [`--${name}-port`, "0"]);
const START = [process.execPath, MINKE, "start", "--temporary", "--json", "--exit-with-parent", ...PORTS];

test("a gateway outlives SIGHUP and the reader of its log", async () => {
  const flags = ["-p", "0", "--http-port", "0", "--slow-call-ms", "0", "--zookeeper", minke.server.zookeeper];
  const gateway = startCommand("rest", ...flags);
  const { ports } = await readyLine(gateway);
  gateway.child.kill("SIGHUP");
  await gateway.waitFor(/Ignoring SIGHUP/);
  for (const stream of [gateway.child.stdout, gateway.child.stderr]) stream.destroy();
  // Each of these is logged as slow.
  for (let call = 0; call < 3; call++) expect((await request(ports.rest, "GET", "/")).status).toBe(200);
  await gateway.stop("SIGTERM");
  expect((await gateway.exited).code).toBe(0);
});

test("an import outlives SIGHUP and the reader of its messages", async () => {
  const flags = ["--key", "id", "--family", "f", "--zookeeper", minke.server.zookeeper];
  const run = launch(process.execPath, [MINKE, "import", "t", ...flags]);
  run.child.stdin.write(`id,a\n1,${"x".repeat(400_000)}\n`);
  await run.waitFor(/Created table/);
  run.child.kill("SIGHUP");
  run.child.stderr.destroy();
  run.child.stdin.end("1,again\n2,y\n");
  expect(await run.exited).toMatchObject({ code: 0, stdout: expect.stringContaining("Imported 2 rows") });
});

needs("python")("when its terminal closes", () => {
  /** Runs a command on a terminal, shows its first line, closes the terminal when told to, and ends as the command does. */
  const ON_TERMINAL = `
import os, pty, sys
pid, terminal = pty.fork()
if pid == 0: os.execvp(sys.argv[1], sys.argv[1:])
with os.fdopen(terminal, "rb") as output:
    print(output.readline().decode().strip(), flush=True)
    sys.stdin.read()
print("closed", flush=True)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))`;

  function onTerminal(command, cwd) {
    const terminal = launch("python3", ["-c", ON_TERMINAL, ...command], { cwd });
    onTestFinished(() => terminal.stop());
    return terminal;
  }

  test("a server under nohup goes on", async () => {
    const folder = scratchFolder();
    const terminal = onTerminal(["nohup", ...START], folder);
    const log = () => readFileSync(join(folder, "nohup.out"), "utf8");
    await expect.poll(log, { timeout: 30_000 }).toContain('"pid"');
    const { ports, pid } = JSON.parse(/^.*"pid".*$/m.exec(log())[0]);
    terminal.child.stdin.end();
    await expect.poll(log, { timeout: 30_000 }).toContain("Ignoring SIGHUP");
    expect((await request(ports.rest, "GET", "/")).status).toBe(200);
    process.kill(pid, "SIGTERM");
    expect((await terminal.exited).code).toBe(0);
  });

  test("a server that writes to it stops in good order", async () => {
    const terminal = onTerminal(START);
    const { data } = await readyLine(terminal);
    terminal.child.stdin.end();
    expect([(await terminal.exited).code, existsSync(data)]).toEqual([0, false]);
  });

  test("a server that gets no signal, as after disown, goes on although its log fails", async () => {
    const terminal = onTerminal(["sh", "-c", 'trap "" HUP; "$@" --slow-call-ms 0; exit $?', "sh", ...START]);
    const { ports, pid } = await readyLine(terminal);
    terminal.child.stdin.end();
    await terminal.waitFor(/closed/);
    for (let call = 0; call < 3; call++) expect((await request(ports.rest, "GET", "/")).status).toBe(200);
    process.kill(pid, "SIGTERM");
    expect((await terminal.exited).code).toBe(0);
  });
});
