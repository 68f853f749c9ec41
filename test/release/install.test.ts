import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { launch, missingTools } from "../../scripts/peers/index.js";
import { scratchFolder } from "../support/scratch.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const BUILD_INPUTS = [
  ".gitignore",
  "LICENSE",
  "README.md",
  "package-lock.json",
  "package.json",
  "scripts",
  "src",
  "tsconfig.json",
];
const PORTS = ["zookeeper", "rpc", "http", "rest", "thrift"].flatMap((name) => [`--${name}-port`, "0"]);

const run = (cwd, command, ...args) => launch(command, args, { cwd }).succeeded();

/** A copy, since packing builds afresh, and other tests are running what is built here. */
function copyOfProject() {
  const folder = scratchFolder();
  for (const name of BUILD_INPUTS) cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  return folder;
}

const SOURCES = {
  async "the packed file"() {
    const project = copyOfProject();
    await run(project, "npm", "ci", "--prefer-offline", "--engine-strict", "--ignore-scripts");
    await run(project, "npm", "pack");
    const packed = readdirSync(project).find((name) => name.endsWith(".tgz"));
    return join(project, packed);
  },
  async "a git URL"() {
    const project = copyOfProject();
    const git = (...args) =>
      execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], { cwd: project });
    git("init", "-q");
    git("add", ".");
    git("commit", "-qm", "All");
    return `git+${pathToFileURL(project)}`;
  },
};

const PROGRAM = `
import { connect, type Row, startServer } from "minke";
const server = await startServer({ temporary: true });
const client = await connect(server.zookeeper);
await client.admin.createTable("t", ["f"]);
await client.table("t").put("row", { "f:q": "typed" });
const row: Row | undefined = await client.table("t").get("row");
console.log(row?.text("f:q"));
// @ts-expect-error: a row key is a string or bytes.
await client.table("t").get(5).catch(() => {});
await client.close();
await server.close();
`;

test.each(Object.keys(SOURCES))(
  "installing %s gives the command, shell, console, jar and typed library",
  { timeout: 900_000 },
  async (source) => {
    const app = join(scratchFolder(), "app");
    mkdirSync(app);
    writeFileSync(join(app, "package.json"), '{ "type": "module", "private": true }');
    // No package may warn that it wants a newer Node. package.json holds fastify's light-my-request at 6.6 for this.
    await run(app, "npm", "install", "--prefer-offline", "--engine-strict", await SOURCES[source]());
    const minke = join(app, "node_modules", ".bin", "minke");

    const server = launch(minke, ["start", "--temporary", "--json", ...PORTS], { cwd: app });
    onTestFinished(() => server.stop("SIGTERM"));
    const { zookeeper, http } = JSON.parse((await server.waitFor(/^.*\n/))[0]);
    const shell = launch(minke, ["shell", "-n", "--zookeeper", zookeeper], {
      input: "create 't', 'f'\nput 't', 'r', 'f:q', 'v'\nscan 't'\n",
    });
    expect((await shell.succeeded()).stdout).toMatch(/column=f:q.*value=v/);
    expect(await (await fetch(http)).text()).toMatch(/<title>Minke/);

    writeFileSync(join(app, "program.ts"), PROGRAM);
    const types = ["--typeRoots", join(ROOT, "node_modules", "@types"), "--types", "node"];
    const tsc = join(ROOT, "node_modules", "typescript", "bin", "tsc");
    await run(app, process.execPath, tsc, "--strict", "--module", "nodenext", ...types, "program.ts");
    expect((await run(app, process.execPath, "program.js")).stdout).toBe("typed\n");

    if (missingTools(["java", "maven"]).length > 0) return;
    const jar = (await run(app, minke, "spark-jar")).stdout.trim().split("\n").at(-1);
    expect([existsSync(jar), jar.startsWith(app)]).toEqual([true, false]);
  },
);
