import { fileURLToPath } from "node:url";
import { compileJava, runJava } from "../../scripts/peers/index.js";

/** Compiles and runs `program`, such as "clients/Client1". */
export async function runProgram(client: string, program: string, args: string[], options: object) {
  const folder = await compileJava(client, fileURLToPath(new URL(`${program}.java`, import.meta.url)));
  return runJava(client, [program.split("/")[1], ...args], { ...options, folder });
}
