import { readFileSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import { DEFAULT_SLOW_CALL_MS } from "../gateway/monitor/call-stats.ts";
import { messageOf, SetupError } from "../model/errors.ts";
import { checkLocalPath } from "../model/local-path.ts";
import { LOG_LEVELS, type LogLevel } from "../server/logger.ts";
import { DEFAULT_HOST, DEFAULT_MEMORY_BYTES } from "../server/settings.ts";

/** The flags of every command that listens, as commander hands them over. */
export interface ListenerFlags {
  host: string;
  insecure?: boolean;
  allowHosts?: string[];
  slowCallMs: number;
  logLevel: LogLevel;
  json?: boolean;
  exitWithParent?: boolean;
}

/** Those of a master or region server. */
export interface ServerFlags extends ListenerFlags {
  advertise?: string;
  memory: number;
  durability: "write" | "fsync";
  tlsCert?: string;
  tlsKey?: string;
  tlsCa?: string;
}

export function parsePort(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError("A port is a number from 0 to 65535.");
  return Number(text);
}

/** A larger size was meant as bytes, and would leave the server's memory without a bound. */
const MAX_SIZE_BYTES = 2 ** 40;

/** A bare number is megabytes. */
function parseSize(text: string): number {
  const [, amount, unit = "m"] = /^(\d+(?:\.\d+)?)\s*(?:([kmg])(?:i?b)?)?$/i.exec(text) ?? [];
  if (amount === undefined) throw new InvalidArgumentError("Write a size like 512M or 2G.");
  const bytes = Math.round(Number(amount) * 1024 ** ("kmg".indexOf(unit.toLowerCase()) + 1));
  if (bytes > MAX_SIZE_BYTES) throw new InvalidArgumentError("That is over 1024G; a bare number is megabytes.");
  return bytes;
}

function parseMilliseconds(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("Give a whole number of milliseconds.");
  return Number(text);
}

export function addListenerOptions(command: Command): Command {
  return command
    .option("--host <address>", "the address to listen on", DEFAULT_HOST)
    .option("--insecure", "listen beyond loopback without TLS")
    .option("--allow-hosts <name,...>", "more names under which the HTTP ports may be reached", (text) =>
      text.split(/\s*,\s*/),
    )
    .option("--slow-call-ms <ms>", "log the calls that take this long", parseMilliseconds, DEFAULT_SLOW_CALL_MS)
    .addOption(new Option("--log-level <level>", "what to log on standard error").choices(LOG_LEVELS).default("info"))
    .option("--json", "print the addresses as JSON")
    .option("--exit-with-parent", "stop when the process that started this one ends");
}

export function addServerOptions(command: Command, durability: ServerFlags["durability"]): Command {
  command
    .option("--advertise <host[:port]>", "the address at which clients reach the RPC port")
    .addOption(
      new Option("--memory <size>", "the memory to work in").argParser(parseSize).default(DEFAULT_MEMORY_BYTES, "512M"),
    )
    .addOption(
      new Option("--durability <level>", "write survives a killed process, fsync a lost machine")
        .choices(["write", "fsync"])
        .default(durability),
    )
    .option("--tls-cert <file>", "this server's certificate, in PEM")
    .option("--tls-key <file>", "its private key, in PEM")
    .option("--tls-ca <file>", "the authority whose certificates clients and other servers must show, in PEM");
  return addListenerOptions(command);
}

export function readTls({
  tlsCert,
  tlsKey,
  tlsCa,
}: Pick<ServerFlags, "tlsCert" | "tlsKey" | "tlsCa">): { cert: Buffer; key: Buffer; ca: Buffer } | undefined {
  if (tlsCert === undefined && tlsKey === undefined && tlsCa === undefined) return undefined;
  const read = (flag: string, path: string | undefined): Buffer => {
    if (path === undefined)
      throw new SetupError(`TLS needs --tls-cert, --tls-key and --tls-ca together, and ${flag} is missing.`);
    checkLocalPath(flag, path);
    try {
      return readFileSync(path);
    } catch (cause) {
      throw new SetupError(`Cannot read ${flag} ${path}: ${messageOf(cause)}.`, { cause });
    }
  };
  return { cert: read("--tls-cert", tlsCert), key: read("--tls-key", tlsKey), ca: read("--tls-ca", tlsCa) };
}
