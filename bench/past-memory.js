// Minke alone, on a table ten times the size of another: what a row costs to load, and reads from a cold page cache.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { printTable, ratio, shown } from "./report.js";
import { diskMb, inFolder, LAUNCHERS, memoryMb } from "./servers.js";
import { runWorkloads } from "./workloads.js";

const MIB = 2 ** 20;
const TICK_MICROS = 10_000;
/** With less CPU than this in a second, a server has no compaction left. */
const IDLE_MICROS = 50_000;
const COLD_READS = ["get", "multi-get", "short-scan", "full-scan"];

function cpuMicros({ pid }) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13);
  return (Number(user) + Number(system)) * TICK_MICROS;
}

const writtenMb = ({ pid }) => Number(/^write_bytes: (\d+)/m.exec(readFileSync(`/proc/${pid}/io`, "utf8"))[1]) / MIB;

async function untilIdle(server) {
  for (let quiet = 0; quiet < 3; ) {
    const before = cpuMicros(server);
    await sleep(1000);
    quiet = cpuMicros(server) - before < IDLE_MICROS ? quiet + 1 : 0;
  }
}

/** It needs no privileges, and leaves other programs' pages alone. */
const emptyPageCache = (data) =>
  execFileSync("find", [
    data,
    "-name",
    "*.rows",
    "-exec",
    "dd",
    "if={}",
    "iflag=nocache",
    "count=0",
    "status=none",
    ";",
  ]);

/** The load counts with all the compactions that it sets off, also those that end after it. */
const measure = (rows, reads) =>
  inFolder(async (data) => {
    const server = Object.assign(await LAUNCHERS.Minke(data), { name: "Minke" });
    const run = async (name, settings) =>
      (await runWorkloads([server], { rows, only: name, ...settings })).get(name).Minke;
    let peakMb = 0;
    const sampler = setInterval(() => {
      peakMb = Math.max(peakMb, memoryMb(server));
    }, 200);
    try {
      const { perSecond, p99Ms } = await run("load", { warm: 0, timed: 1 });
      await untilIdle(server);
      const load = {
        "Rows a second": perSecond,
        "p99 of a batch, ms": p99Ms,
        "Server CPU for a row, µs": cpuMicros(server) / rows,
        "Times that a byte is written": writtenMb(server) / diskMb(`${data}/regions`),
        "On disk, MiB": diskMb(data),
      };
      const cold = [];
      for (const name of reads) {
        emptyPageCache(data);
        const isWhole = name === "full-scan";
        cold.push(await run(name, { loaded: true, warm: isWhole ? 0 : 2, timed: isWhole ? 1 : 4 }));
      }
      return { load: { ...load, "Peak memory, MiB": peakMb }, cold };
    } finally {
      clearInterval(sampler);
      await server.stop("SIGKILL");
    }
  });

export async function pastMemory({ rows = 20_000_000 }) {
  const [small, large] = [await measure(rows / 10, []), await measure(Number(rows), COLD_READS)];
  printTable(
    "Load",
    ["Measure", `${shown(rows / 10)} rows`, `${shown(Number(rows))} rows`, "Large / small"],
    Object.keys(small.load).map((what) => [
      what,
      shown(small.load[what]),
      shown(large.load[what]),
      ratio(large.load[what], small.load[what]),
    ]),
  );
  printTable(
    "Reads of the large table, each from an empty page cache",
    ["Workload", "A second", "p99, ms", "Server CPU each, µs"],
    large.cold.map((each) => [each.workload, shown(each.perSecond), shown(each.p99Ms), shown(each.serverCpuMicros)]),
  );
}
