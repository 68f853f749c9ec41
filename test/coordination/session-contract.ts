import { expect, onTestFinished, test } from "vitest";
import type { Coordinator, Session } from "../../src/coordination/session.ts";

export const text = (value: string) => Buffer.from(value);

export async function open(coordinator: Coordinator) {
  const session = await coordinator.openSession();
  onTestFinished(() => session.close());
  return session;
}

/** Resolves once a watch on `path` has led us to see what `look` waits for. */
export const seenByWatch = (session: Session, path: string, look: () => Promise<boolean>) =>
  new Promise<void>((resolve) => {
    const cancel = session.watch(path, async () => {
      if (!(await look().catch(() => false))) return;
      cancel();
      resolve();
    });
  });

/** What every coordinator must do. `create` gives one with no nodes. */
export function sessionContract(create: () => Coordinator) {
  test("nodes are put, read, listed and removed, with their parents made as needed", async () => {
    const session = await open(create());
    expect(await session.read("a/b/c")).toBeUndefined();
    expect(await session.children("a/b")).toEqual([]);
    await session.put("a/b/c", text("one"));
    await session.put("a/b/c", text("two"));
    await session.put("a/b/empty", text(""));
    expect(await session.read("a/b/c")).toEqual(text("two"));
    expect(await session.read("a/b/empty")).toEqual(text(""));
    expect((await session.children("a/b")).sort()).toEqual(["c", "empty"]);
    await expect(session.remove("a/b")).rejects.toThrow("has children");
    await session.remove("a/b/c");
    await session.remove("a/b/c");
    expect(await session.children("a/b")).toEqual(["empty"]);
  });

  test("calls take effect in the order made", async () => {
    const session = await open(create());
    const calls = [session.put("x/y/z", text("1")), session.remove("x/y/z"), session.put("x/y/z", text("2"))];
    expect(await session.read("x/y/z")).toEqual(text("2"));
    await Promise.all(calls);
  });

  test("one session holds a claim, until it closes", async () => {
    const coordinator = create();
    const [first, second] = [await open(coordinator), await open(coordinator)];
    expect(await first.claim("rs/a", text("first"))).toBe(true);
    expect(await first.claim("rs/a", text("first"))).toBe(true);
    expect(await second.claim("rs/a", text("second"))).toBe(false);
    await first.put("kept", text("x"));
    expect(first.hasLease()).toBe(true);

    await first.close();
    await first.ended;
    expect(first.hasLease()).toBe(false);
    await expect(first.put("late", text("x"))).rejects.toThrow("session has ended");
    expect(await second.claim("rs/a", text("second"))).toBe(true);
    expect(await second.read("kept")).toEqual(text("x"));
  });

  test("an evicted session loses its lease, and then its claims", async () => {
    const coordinator = create();
    const [first, second] = [await open(coordinator), await open(coordinator)];
    await first.claim("rs/a", text(""));
    await second.put("kept", text(""));
    for (const path of ["rs/none", "kept", "rs/a"]) await second.evict(path);
    await expect(first.read("kept")).rejects.toThrow();
    expect(first.hasLease()).toBe(false);
    await seenByWatch(second, "rs/a", async () => (await second.read("rs/a")) === undefined);
    expect(second.hasLease()).toBe(true);
  });

  test("a watch outlives the creation, change and removal of its node and children", async () => {
    const coordinator = create();
    const [watcher, writer] = [await open(coordinator), await open(coordinator)];
    let seen = "nothing";
    const look = async () => `${await watcher.read("w")}:${await watcher.children("w")}`;
    watcher.watch("w", () => look().then((state) => (seen = state), String));
    const sees = (state: string) => expect.poll(() => seen, { timeout: 20_000, interval: 5 }).toBe(state);
    await sees("undefined:");
    for (const [change, state] of [
      [() => writer.put("w", text("1")), "1:"],
      [() => writer.put("w", text("2")), "2:"],
      [() => writer.claim("w/c", text("")), "2:c"],
      [() => writer.remove("w/c"), "2:"],
      [() => writer.remove("w"), "undefined:"],
      [() => writer.put("w/d", text("")), ":d"],
    ] as const) {
      await change();
      await sees(state);
    }
  });

  test("a cancelled watch is silent", async () => {
    const session = await open(create());
    let calls = 0;
    session.watch("w", () => calls++)();
    const seen = seenByWatch(session, "w", async () => (await session.read("w")) !== undefined);
    await session.put("w", text(""));
    await seen;
    expect(calls).toBe(0);
  });
}
