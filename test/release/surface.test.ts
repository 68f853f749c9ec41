import { execFileSync } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { MINKE } from "../../scripts/minke-process.js";
import { METHODS } from "../../src/gateway/thrift/dispatch.ts";
import * as library from "../../src/index.ts";
import { serve } from "../support/scratch.ts";

// What programs can rely on. A release may add lines to surface.txt, but never change or remove one.

const help = (...args) => execFileSync(process.execPath, [MINKE, ...args, "--help"], { encoding: "utf8" });
const entries = (text, pattern) => [...text.matchAll(pattern)].map(([, entry]) => entry);

function flags() {
  const commands = entries(help().split("Commands:")[1], /^ {2}(\w\S*)/gm).filter((command) => command !== "help");
  return commands.flatMap((command) => {
    const text = help(command);
    const usage = entries(text, /^Usage: (.*)/g);
    return [...usage, ...entries(text, /^ {2}((?:-\w, )?--[\w-]+)/gm).map((flag) => `minke ${command} ${flag}`)];
  });
}

function typeExports() {
  const text = readFileSync(new URL("../../src/index.ts", import.meta.url), "utf8");
  const lists = entries(text, /^export (?:type )?\{(.*?)\}/gms).join();
  const names = [...entries(lists, /\b([A-Z]\w*)/g), ...entries(text, /^export type (\w+)/gm)];
  return names.filter((name) => !(name in library)).map((name) => `type ${name}`);
}

/** The members that the published types show, which leaves out what is private or internal. */
function members() {
  const files = {
    client: ["client", "table", "admin", "schema-admin", "row", "scanner", "buffered-writer", "types"],
    connector: ["job", "table-input-format", "table-output-format"],
    standalone: ["start-server"],
  };
  const paths = Object.entries(files).flatMap(([folder, names]) =>
    names.map((name) => `../../dist/${folder}/${name}.d.ts`),
  );
  return paths.flatMap((path) => {
    const text = readFileSync(new URL(path, import.meta.url), "utf8");
    return [...text.matchAll(/^export (?:declare )?(?:class|interface) (?!JobConnection)(\w+).*?^}/gms)].flatMap(
      ([body, type]) =>
        entries(body, /^ {4}(?:readonly |get |static )*(\w+)[?(:<]/gm).map((member) => `member ${type}.${member}`),
    );
  });
}

/** The console's own scripts and their data are not an interface. */
const isPublic = (route) => !/^HEAD|\/api\/|\.(js|css|svg)$/.test(route);

async function routes() {
  const found = [];
  const listen = ({ fastify }) =>
    fastify.addHook("onRoute", ({ method, url }) => found.push(...[method].flat().map((each) => `${each} ${url}`)));
  subscribe("fastify.initialization", listen);
  onTestFinished(() => unsubscribe("fastify.initialization", listen));
  const { server } = await serve();
  const lines = [];
  for (const name of ["http", "rest"]) {
    await (await fetch(server.gateways[name])).text();
    const added = found.splice(0).filter(isPublic);
    lines.push(...added.map((route) => `${name} ${route}`));
  }
  return lines;
}

test("the exports, flags and routes are those of surface.txt", async () => {
  const lines = [
    ...Object.keys(library).map((name) => `export ${name}`),
    ...typeExports(),
    ...members(),
    ...flags(),
    ...(await routes()),
    ...[...METHODS.keys()].map((name) => `thrift ${name}`),
  ];
  await expect(`${[...new Set(lines)].sort().join("\n")}\n`).toMatchFileSnapshot("surface.txt");
});
