import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { onTestFinished } from "vitest";
import { scratchFolder } from "./scratch.ts";

const UNSHARE = ["--map-root-user", "--mount"];

export const mayMount = spawnSync("unshare", [...UNSHARE, "mount", "-t", "tmpfs", "tmpfs", tmpdir()]).status === 0;

/** A real file system of a few megabytes, in a mount namespace of its own. Only what starts under `wrapper` sees it. */
export async function smallDisk(mebibytes: number) {
  const folder = scratchFolder();
  const script = `mount -t tmpfs -o size=${mebibytes}m tmpfs "$0" && echo && exec cat`;
  const holder = spawn("unshare", [...UNSHARE, "sh", "-c", script, folder]);
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, "data");
  const outside = `/proc/${holder.pid}/root${folder}`;
  return {
    wrapper: ["nsenter", "--target", String(holder.pid), "--user", "--mount", "--preserve-credentials"],
    data: `${folder}/data`,
    /** The same folder, for this process. */
    seenData: `${outside}/data`,
    freeBytes() {
      const { bavail, bsize } = fs.statfsSync(outside);
      return bavail * bsize;
    },
    /** Takes all that is free, as another program might. */
    fill() {
      try {
        for (;;) fs.appendFileSync(`${outside}/filler`, Buffer.alloc(256 * 1024));
      } catch (error) {
        if (error.code !== "ENOSPC") throw error;
      }
    },
    unfill: () => fs.rmSync(`${outside}/filler`),
  };
}
