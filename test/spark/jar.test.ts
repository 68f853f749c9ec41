import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { ROOT } from "../../scripts/fingerprint.js";
import { MINKE } from "../../scripts/minke-process.js";
import { launch, sparkHome, takingTurns } from "../../scripts/peers/index.js";
import { sparkJar } from "../../scripts/spark-examples.js";
import { needs } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";

vi.setConfig({ testTimeout: 900_000 });

async function classesIn(jars: string[]) {
  const list = "import sys, zipfile\nfor jar in sys.argv[1:]: print(*zipfile.ZipFile(jar).namelist(), sep='\\n')";
  const { stdout } = await launch("python3", ["-c", list, ...jars]).succeeded();
  const names = stdout.split("\n").filter((name) => name.endsWith(".class"));
  return new Set(names.map((name) => name.replace(/^META-INF\/versions\/\d+\//, "")));
}

test("without Maven, spark-jar says what it needs and leaves no jar", async () => {
  const cache = scratchFolder();
  const command = [MINKE, "spark-jar"];
  const { code, stdout, stderr } = await launch(process.execPath, command, {
    env: { PATH: cache, XDG_CACHE_HOME: cache },
  }).exited;
  expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
  expect(stderr).toContain("needs a JDK and Maven");
  expect(readdirSync(cache, { recursive: true }).filter((path) => /build-|\.jar$/.test(path))).toEqual([]);
});

needs(
  "java",
  "maven",
  "python",
)("the Spark jar", () => {
  test("is formatted, and compiles without a warning", async () => {
    const pom = join(ROOT, "src", "connector", "spark", "pom.xml");
    const options = ["-B", "-f", pom, `-Dminke.target=${scratchFolder()}`, "-Dmaven.compiler.failOnWarning"];
    const { code, stdout } = await takingTurns(
      "maven",
      () => launch("mvn", [...options, "spotless:check", "compile"]).exited,
    );
    expect(code, stdout).toBe(0);
  });

  test.each([3, 4])("holds no class that Spark %i ships", async (major) => {
    const folder = join(await sparkHome(major), "jars");
    const ours = await classesIn([await sparkJar()]);
    const sparks = await classesIn(
      readdirSync(folder)
        .filter((name) => name.endsWith(".jar"))
        .map((name) => join(folder, name)),
    );
    expect(ours).toContain("org/apache/hadoop/hbase/mapreduce/TableInputFormat.class");
    expect(sparks.has("org/apache/spark/SparkContext.class")).toBe(true);
    expect([...ours].filter((name) => sparks.has(name))).toEqual([]);
  });
});
