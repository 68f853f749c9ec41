// Runs Java programs on a fetched classpath, with an hbase-site.xml that names the server under test.
import { writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { classpath } from "./fetch.js";
import { launch, temporaryFolder } from "./process.js";

/** Trades peak speed for a quick start on few cores. */
export const QUICK_START_FLAGS = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];

const EXPORTED = "jdk.internal.misc sun.net.dns sun.net.util";
const OPENED =
  "java.io java.lang java.lang.reflect java.nio java.util java.util.concurrent jdk.internal.ref sun.nio.ch";
const HBASE_FLAGS = [
  "-Dorg.apache.hbase.thirdparty.io.netty.tryReflectionSetAccessible=true",
  `-Dlog4j.configuration=${new URL("log4j.properties", import.meta.url)}`,
  `-Dpeer.log=${process.env.PEER_LOG ?? "ERROR"}`,
  ...EXPORTED.split(" ").map((name) => `--add-exports=java.base/${name}=ALL-UNNAMED`),
  ...OPENED.split(" ").map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
];

const escapeXml = (value) => String(value).replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/** Writes an hbase-site.xml for a server on loopback, with `ports` as `{ zookeeper, rpc }`. */
export function writeSite(folder, ports = {}, settings = {}) {
  const properties = Object.entries({
    "hbase.zookeeper.quorum": "127.0.0.1",
    "hbase.zookeeper.property.clientPort": ports.zookeeper,
    "hbase.client.bootstrap.servers": ports.rpc && `localhost:${ports.rpc}`,
    ...settings,
  })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `<property><name>${name}</name><value>${escapeXml(value)}</value></property>`);
  writeFileSync(join(folder, "hbase-site.xml"), ["<configuration>", ...properties, "</configuration>"].join("\n"));
}

/**
 * Starts `java ARGS` on the classpath `name`; the first argument may be a .java file. Takes the options of `launch`, and:
 * - `ports`: `{ zookeeper, rpc }` of the server, whether Minke or HBase
 * - `settings`: more keys for hbase-site.xml
 * - `flags`: more JVM flags
 * - `extraClasspath`: more jars and folders
 * - `quickStart`: false leaves the JVM's defaults, as a benchmark must
 */
export async function spawnJava(name, args, options = {}) {
  const { ports, settings, flags = [], extraClasspath = [], quickStart = true } = options;
  const jars = await classpath(name);
  const folder = options.folder ?? temporaryFolder();
  writeSite(folder, ports, settings);
  const jvmFlags = [...HBASE_FLAGS, ...(quickStart ? QUICK_START_FLAGS : []), `-Djava.io.tmpdir=${folder}`, ...flags];
  const fullClasspath = [folder, jars, ...extraClasspath].join(delimiter);
  return launch("java", [...jvmFlags, "-cp", fullClasspath, ...args], { ...options, folder });
}

/** Compiles a program with the classes that it needs from its folder and from this one, into a `folder` for spawnJava. */
export async function compileJava(name, file) {
  const folder = temporaryFolder();
  const sources = [dirname(file), dirname(fileURLToPath(import.meta.url))].join(delimiter);
  const flags = ["-J-XX:TieredStopAtLevel=1", "-proc:none", "-nowarn", "-encoding", "UTF-8", "-d", folder];
  await launch("javac", [...flags, "-cp", await classpath(name), "-sourcepath", sources, file]).succeeded();
  return folder;
}

/** Runs a program to its end and resolves to `{ stdout, stderr }`. Rejects with its output if it fails. */
export const runJava = async (name, args, options) => (await spawnJava(name, args, options)).succeeded();
