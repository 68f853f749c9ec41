import { once } from "node:events";
import { promisify } from "node:util";
import zookeeper from "node-zookeeper-client";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { openLink } from "../../scripts/cluster/link.js";
import { freePort, startZooKeeper } from "../../scripts/peers/index.js";
import { readZnodes } from "../../src/coordination/read-znodes.ts";
import { ZooKeeperCoordinator, type ZooKeeperOptions } from "../../src/coordination/zookeeper-coordinator.ts";
import { SetupError } from "../../src/model/errors.ts";
import { SILENT } from "../../src/model/logger.ts";
import { needs } from "../support/needs.ts";
import { open, seenByWatch, sessionContract, text } from "./session-contract.ts";

/** Long enough that nothing in a test can be the work of an expiry. */
const LONG_MS = 90_000;
const SHORT_MS = 3000;
const CREDENTIAL = "minke:secret";

needs("java", "maven")("on Apache ZooKeeper", () => {
  let server: Awaited<ReturnType<typeof startZooKeeper>>;
  let parent: string;
  let tests = 0;
  beforeAll(async () => {
    server = await startZooKeeper({ tickMs: 200 });
  });
  afterAll(() => server?.stop());
  beforeEach(() => {
    parent = `/test-${tests++}/hbase`;
  });

  const coordinator = (options: Partial<ZooKeeperOptions> = {}) =>
    new ZooKeeperCoordinator({
      quorum: server.zookeeper,
      sessionTimeoutMs: LONG_MS,
      parent,
      logger: SILENT,
      ...options,
    });

  async function link() {
    const opened = await openLink(server.ports.zookeeper);
    onTestFinished(() => opened.close());
    return opened;
  }

  /** A session that holds `master` over a link that can fail, and another that looks on. */
  async function masterBehindLink(options: Partial<ZooKeeperOptions> = {}) {
    const network = await link();
    const session = await open(coordinator({ quorum: network.address, ...options }));
    await session.claim("master", text("first"));
    const other = await open(coordinator({ credential: options.credential }));
    const masterGone = seenByWatch(other, "master", async () => (await other.read("master")) === undefined);
    return { network, session, other, masterGone };
  }

  /** Passes the next reply through `edit`, and ends the connection right after if asked to. */
  function spoilNextReply(network, edit: (chunk: Buffer) => Buffer | undefined, { reset = true } = {}) {
    const original = network.editReply;
    network.editReply = (chunk: Buffer) => {
      network.editReply = original;
      if (reset) setImmediate(() => network.reset());
      return edit(chunk);
    };
  }

  async function stockClient(options = {}) {
    const client = zookeeper.createClient(server.zookeeper, options);
    client.connect();
    await once(client, "connected");
    onTestFinished(() => client.close());
    return (method: string, ...args: unknown[]) => promisify(client[method]).call(client, ...args);
  }

  sessionContract(coordinator);

  describe("the lease", () => {
    test("follows the timeout that ZooKeeper grants", async () => {
      expect((await open(coordinator({ sessionTimeoutMs: 10 * LONG_MS }))).timeoutMs).toBe(LONG_MS);
    });

    test("ends in a partition, unprompted, before another session can take over", async () => {
      const { network, session, masterGone } = await masterBehindLink({ sessionTimeoutMs: SHORT_MS });
      network.cut();
      const call = expect(session.put("late", text(""))).rejects.toThrow("session has ended");
      expect(await Promise.race([session.ended.then(() => "lease"), masterGone.then(() => "node")])).toBe("lease");
      await Promise.all([call, masterGone]);
    });

    test("is gone the moment that a blocked process wakes", async () => {
      const { session, masterGone } = await masterBehindLink({ sessionTimeoutMs: SHORT_MS });
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SHORT_MS * 0.7);
      expect(session.hasLease()).toBe(false);
      await masterGone;
      expect(session.hasLease()).toBe(false);
    });

    test("moves to another server when one goes silent, and lives on past the timeout", async () => {
      const [first, second] = [await link(), await link()];
      second.cut();
      const quorum = `${first.address},${second.address}`;
      const session = await open(coordinator({ quorum, sessionTimeoutMs: 2 * SHORT_MS }));
      await session.claim("master", text("first"));
      const bystander = await open(coordinator({ quorum: first.address, sessionTimeoutMs: 2 * SHORT_MS }));
      await bystander.claim("bystander", text(""));
      second.heal();
      first.cut();
      await seenByWatch(session, "bystander", async () => (await session.read("bystander")) === undefined);
      expect(session.hasLease()).toBe(true);
      expect(await session.read("master")).toEqual(text("first"));
    });

    test("is proved by a write, which a read waits for", async () => {
      const session = await open(coordinator());
      const call = await stockClient();
      const [id] = await call("getChildren", `${parent}/leases`);
      await call("remove", `${parent}/leases/${id}`);
      await expect(session.read("anything")).rejects.toThrow("no such node");
      expect(session.hasLease()).toBe(false);
    });

    test("ends for good when ZooKeeper no longer knows the session, and a new session starts afresh", async () => {
      const network = await link();
      let handshake: Buffer;
      spoilNextReply(network, (chunk) => (handshake = chunk), { reset: false });
      const sessions = coordinator({ quorum: network.address });
      const session = await open(sessions);
      await session.claim("master", text("first"));
      network.cut();
      const twin = zookeeper.createClient(server.zookeeper, {
        sessionId: handshake.subarray(12, 20),
        sessionPassword: handshake.subarray(24, 40),
      } as object);
      twin.connect();
      await once(twin, "connected");
      twin.close();
      await once(twin, "disconnected");
      network.heal();
      await session.ended;
      await expect(session.read("master")).rejects.toThrow("session has ended");
      expect(await (await open(sessions)).claim("master", text("second"))).toBe(true);
    });

    test("closing does not wait for an absent ZooKeeper, and removes the nodes when it is back", async () => {
      const { network, session, other, masterGone } = await masterBehindLink();
      network.cut();
      network.reset();
      await session.close();
      expect(await other.read("master")).toEqual(text("first"));
      network.reset();
      network.heal();
      await masterGone;
    });
  });

  describe("a broken connection", () => {
    test("does not cost a claim whose answer was lost", async () => {
      const { network, session } = await masterBehindLink();
      spoilNextReply(network, () => undefined);
      expect(await session.claim("second", text(""))).toBe(true);
    });

    test("leaves no half frame behind for the next", async () => {
      const { network, session } = await masterBehindLink();
      spoilNextReply(network, (chunk) => chunk.subarray(0, 10));
      expect(await session.read("master")).toEqual(text("first"));
    });

    test("is all that an error code unknown to the library causes", async () => {
      const { network, session } = await masterBehindLink();
      const sessionMoved = (chunk: Buffer) => chunk.fill(Buffer.from("ffffff8a", "hex"), 16, 20);
      spoilNextReply(network, sessionMoved, { reset: false });
      expect(await session.read("master")).toEqual(text("first"));
    });

    test("loses no watch, nor a change made meanwhile", async () => {
      const { network, session, other } = await masterBehindLink();
      const sees = (path: string) => seenByWatch(session, path, async () => (await session.read(path)) !== undefined);
      const [during, after] = [sees("during"), sees("after")];
      for (let settled = 0; settled < 3; settled++) await session.read("master");
      network.cut();
      await other.put("during", text(""));
      network.reset();
      network.heal();
      await during;
      await other.put("after", text(""));
      await after;
      expect(session.hasLease()).toBe(true);
    });

    test("holds calls until the credential is in place again", async () => {
      const { network, session, other } = await masterBehindLink({ credential: CREDENTIAL });
      network.reset();
      await Promise.all(["a", "b", "c"].map((name) => session.put(`table/${name}`, text(""))));
      expect(await other.children("table")).toHaveLength(3);
    });
  });

  describe("with a credential", () => {
    test("anyone may read and only its holders may write, even nodes from before it was set", async () => {
      const earlier = await open(coordinator());
      await earlier.put("table/old", text("old"));
      await earlier.close();
      const session = await open(coordinator({ credential: CREDENTIAL }));
      await session.put("table/new", text("new"));
      await session.claim("master", text("master"));

      const paths = ["table/old", "table/new", "master"].map((path) => `${parent}/${path}`);
      expect((await readZnodes(server.zookeeper, paths, 20_000)).map(String)).toEqual(["old", "new", "master"]);
      const call = await stockClient();
      for (const path of paths) {
        await expect(call("setData", path, text(""))).rejects.toMatchObject({ name: "NO_AUTH" });
        await expect(call("remove", path)).rejects.toMatchObject({ name: "NO_AUTH" });
      }
      await expect(call("create", `${parent}/rs`)).rejects.toMatchObject({ name: "NO_AUTH" });
    });

    test.each([undefined, "minke:wrong"])(
      "a server with the credential %s is told why it cannot join",
      async (credential) => {
        await open(coordinator({ credential: CREDENTIAL }));
        await expect(coordinator({ credential }).openSession()).rejects.toEqual(
          new SetupError(
            `ZooKeeper does not let this server write under ${parent}: the credential is missing or wrong.`,
          ),
        );
      },
    );
  });
});

describe("bad settings", () => {
  const options = { quorum: "127.0.0.1", sessionTimeoutMs: SHORT_MS, logger: SILENT };

  test("a credential without a user is refused, and not shown", () => {
    expect(() => new ZooKeeperCoordinator({ ...options, credential: "secret" })).toThrow(
      new SetupError("A ZooKeeper credential has the form USER:PASSWORD."),
    );
  });

  test("no ZooKeeper at the address is one plain sentence", async () => {
    const quorum = `127.0.0.1:${await freePort()}`;
    await expect(new ZooKeeperCoordinator({ ...options, quorum }).openSession()).rejects.toEqual(
      new SetupError(`No ZooKeeper answers at ${quorum} (connection refused).`),
    );
  });
});
