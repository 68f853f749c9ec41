// Fetches jars, Spark and Python packages into a cache outside the checkout.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { launch } from "./process.js";

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "minke", "peers");
const POM = fileURLToPath(new URL("pom.xml", import.meta.url));
const COPY_JARS = ["dependency:copy-dependencies", "-DincludeScope=runtime", "-DexcludeArtifactIds=servlet-api"];
const SPARK_VERSIONS = { 3: "3.5.10", 4: "4.3.0" };

export const digest = (text) => createHash("sha256").update(text).digest("hex").slice(0, 8);

/** Runs `work` while no other process runs work for `tool`. Maven's own repository is not safe for two writers. */
export async function takingTurns(tool, work) {
  mkdirSync(CACHE, { recursive: true });
  const { lock } = await import("proper-lockfile");
  const release = await lock(join(CACHE, tool), {
    realpath: false,
    stale: 60_000,
    retries: { retries: 3600, factor: 1, minTimeout: 500 },
  });
  try {
    return await work();
  } finally {
    await release();
  }
}

/** The cache's folder `name`, which `fill` fills when it is missing. A folder gets its name only once it is whole. */
export async function cached(name, tool, fill) {
  const folder = join(CACHE, name);
  if (existsSync(folder)) return folder;
  return takingTurns(tool, async () => {
    if (existsSync(folder)) return folder;
    console.error(`Preparing ${name} in ${CACHE}...`);
    const partial = `${folder}.partial`;
    rmSync(partial, { recursive: true, force: true });
    await fill(partial);
    renameSync(partial, folder);
    return folder;
  });
}

/** The paths of the jars of one profile in pom.xml. */
export async function jars(name) {
  const profiles = readFileSync(POM, "utf8").split("<profile>");
  const profile = profiles.find((text) => text.includes(`<id>${name}</id>`))?.split("</profile>")[0];
  if (!profile) throw new Error(`${POM} has no profile named ${name}`);
  const folder = await cached(`${name}-${digest(profile)}`, "maven", (target) =>
    launch("mvn", ["-B", "-q", "-f", POM, `-P${name}`, ...COPY_JARS, `-DoutputDirectory=${target}`]).succeeded(),
  );
  return readdirSync(folder)
    .filter((file) => file.endsWith(".jar"))
    .sort()
    .map((file) => join(folder, file));
}

/** One profile of pom.xml as a value for `java -cp`. */
export const classpath = async (name) => (await jars(name)).join(delimiter);

/** A folder for PYTHONPATH that holds these pip requirements, such as "happybase==1.3.0". */
export function pythonPackages(...requirements) {
  const name = `${requirements[0].match(/^[\w-]+/)[0]}-${digest(requirements.join(" "))}`;
  return cached(name, "pip", (target) =>
    launch("python3", ["-m", "pip", "install", "--quiet", "--target", target, ...requirements]).succeeded(),
  );
}

/** The home of Spark 3 or 4, whose bin folder holds spark-submit, spark-shell and pyspark. */
export async function sparkHome(major) {
  if (!(major in SPARK_VERSIONS)) throw new Error(`The Spark version is 3 or 4, not ${major}`);
  return join(await pythonPackages(`pyspark==${SPARK_VERSIONS[major]}`), "pyspark");
}
