// Builds and runs the programs in examples/spark, for `npm run example:spark` and for the tests.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./fingerprint.js";
import { MINKE } from "./minke-process.js";
import { compileForSpark, jarsForSpark, launch, spawnSpark, takingTurns } from "./peers/index.js";

const EXAMPLES = join(ROOT, "examples", "spark");
const JOBS = ["Students.scala", "Fruit.scala", "SameAge.java", "ManyRows.scala"];

const minke = (args, options) => launch(process.execPath, [MINKE, ...args], { input: "", ...options }).succeeded();

/** The path that `minke spark-jar` prints. */
export async function sparkJar() {
  const { stdout } = await takingTurns("maven", () => minke(["spark-jar"]));
  return stdout.trim().split("\n").at(-1);
}

export const fillStudents = (server, options) =>
  minke(["shell", "--zookeeper", server.zookeeper, "-n", join(EXAMPLES, "students.rb")], options);

function sourceOf(job, client) {
  const inOldSpelling = join(EXAMPLES, "hbase-1.2", job);
  return client === "1.2" && existsSync(inOldSpelling) ? inOldSpelling : join(EXAMPLES, job);
}

/** Runs the tutorial jobs in one JVM. `client` is "1.2" or "2.6" for Apache's jars, or "minke" for ours alone. */
export async function runTutorials(server, { spark, client, ...options }) {
  const stockJars = await jarsForSpark(client === "1.2" ? "client-1" : "client-2");
  const sources = [...JOBS.map((job) => sourceOf(job, client)), join(ROOT, "scripts", "peers", "RunEach.java")];
  const program = await compileForSpark(spark, sources, stockJars);
  const jars = client === "minke" ? [await sparkJar()] : stockJars;
  const args = ["--jars", jars.join(), "--class", "RunEach", program, ...JOBS.map((job) => job.split(".")[0])];
  return (await spawnSpark(spark, "spark-submit", args, { ports: server.ports, ...options })).succeeded();
}

export async function runProvinces(server, { spark, ...options }) {
  const args = ["--jars", await sparkJar(), join(EXAMPLES, "provinces.py"), server.zookeeper];
  return (await spawnSpark(spark, "spark-submit", args, options)).succeeded();
}
