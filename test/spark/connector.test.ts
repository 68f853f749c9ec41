// The jar in PySpark. Each Spark starts once, and runs the tests of the files beside this one.
import { afterAll, beforeAll, describe, vi } from "vitest";
import { startHBase } from "../../scripts/peers/index.js";
import { sparkJar } from "../../scripts/spark-examples.js";
import { connect, startServer } from "../../src/index.ts";
import { needs } from "../support/needs.ts";
import { addressTests } from "./addresses.ts";
import { attemptTests } from "./attempts.ts";
import { conditionTests } from "./conditions.ts";
import { converterTests } from "./converters.ts";
import { largeRegionTests } from "./large-regions.ts";
import { manualTests } from "./manual.ts";
import { readTests } from "./reads.ts";
import { scanOptionTests } from "./scan-options.ts";
import { startSession } from "./session.ts";
import { writeTests } from "./writes.ts";

vi.setConfig({ testTimeout: 240_000 });

const startMinke = () => startServer({ temporary: true, logLevel: "error" });

async function startApacheHBase() {
  const hbase = await startHBase();
  return Object.assign(hbase, { close: () => hbase.stop() });
}

function withSpark(major: number, start) {
  const context = {};
  beforeAll(async () => {
    const jar = await sparkJar();
    context.server = await start();
    context.client = await connect({ zookeeper: context.server.zookeeper });
    context.spark = await startSession(major, [jar], context.server, {
      // A task may be tried twice.
      conf: { "spark.master": "local[2,2]" },
      // A zone west of UTC shows any date that is taken for a moment.
      env: { TZ: "America/Los_Angeles" },
    });
  });
  afterAll(async () => {
    await context.spark?.stop();
    await context.client?.close();
    await context.server?.close();
  });
  return context;
}

needs(
  "java",
  "maven",
  "python",
)("the Spark jar", () => {
  describe.each([3, 4])("on Spark %i", (major) => {
    const context = withSpark(major, startMinke);
    readTests(context);
    addressTests(context);
    scanOptionTests(context);
    writeTests(context);
    attemptTests(context);
    converterTests(context);
    manualTests(context);
    largeRegionTests(context);
    conditionTests(context, 25);
  });

  describe("against Apache HBase", () => {
    const context = withSpark(3, startApacheHBase);
    scanOptionTests(context);
    writeTests(context);
    conditionTests(context, 5);
  });
});
