import { afterAll, afterEach, beforeAll, vi } from "vitest";
import { type Client, connect } from "../../src/client/client.ts";
import { HBaseError } from "../../src/model/errors.ts";
import { RpcConnection } from "../../src/protocol/rpc-connection.ts";
import { startServer } from "../../src/standalone/start-server.ts";

interface Server {
  zookeeper: string;
  ports: { rpc: number };
  close(): Promise<unknown>;
}

export type Fixture = ReturnType<typeof useServer>;

/** A server and a client for the suite that calls this. */
export function useServer(start: () => Promise<Server>) {
  let tables = 0;
  const fixture = {
    server: undefined as unknown as Server,
    client: undefined as unknown as Client,
    newName: () => `t${++tables}`,
    async newTable(families = ["f"], options = {}) {
      const name = fixture.newName();
      await fixture.client.admin.createTable(name, families, options);
      return fixture.client.table(name);
    },
  };
  beforeAll(async () => {
    fixture.server = await start();
    fixture.client = await connect(fixture.server.zookeeper);
  });
  afterEach(() => {
    vi.restoreAllMocks();
  });
  afterAll(async () => {
    await fixture.client?.close();
    await fixture.server?.close();
  });
  return fixture;
}

export const useMinke = () => useServer(() => startServer({ temporary: true }));

/** Puts `wrapper(methodName, request, send)` between the client and its connections. */
export function intercept(wrapper) {
  const original = RpcConnection.prototype.call;
  vi.spyOn(RpcConnection.prototype, "call").mockImplementation(function (method, request, options) {
    return wrapper(method.name, request, (changed = request) => original.call(this, method, changed, options));
  });
}

/** The next call of this method runs on the server, but its reply is lost. */
export function loseNextReply(methodName: string) {
  let lost = false;
  intercept(async (name, _, send) => {
    const reply = await send();
    if (lost || name !== methodName) return reply;
    lost = true;
    throw new HBaseError("ConnectionClosedException", "lost");
  });
}

export const keysOf = async (rows) => {
  const keys = [];
  for await (const row of rows) keys.push(row.key.toString("latin1"));
  return keys;
};

/** Every cell as `row/family:qualifier@timestamp=value`. */
export const cellsOf = (...rows) =>
  rows
    .flatMap((row) => row?.cells ?? [])
    .map((cell) => `${cell.row}/${cell.family}:${cell.qualifier}@${cell.timestamp}=${cell.value}`);
