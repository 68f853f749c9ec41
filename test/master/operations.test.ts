import { expect, onTestFinished, test } from "vitest";
import { Assigner } from "../../src/master/assigner.ts";
import { EMPTY_CATALOG } from "../../src/master/catalog.ts";
import { Operations } from "../../src/master/operations.ts";
import { snapshotHandlers } from "../../src/master/rpc/snapshot-handlers.ts";
import { createTable } from "../../src/master/table-changes.ts";
import { deferred, ignore } from "../../src/model/deferred.ts";
import { SILENT } from "../../src/model/logger.ts";

/** A master whose catalog has the table `t`, and which inherits `servers`, all of which are `host`. */
function masterWith(servers: string[], host = {}) {
  const settings = { attributes: {}, configuration: {} };
  const current = createTable(EMPTY_CATALOG, { name: "t", families: [{ name: "f", ...settings }], ...settings }, [], 1);
  const regions = [{ name: current.tables[0].regions[0].name, state: "open", layoutVersion: 1 }];
  const connect = () => ({ sync: async () => ({ regions, isStopping: false }), ...host });
  const catalog = { current, term: 1 };
  const assigner = new Assigner(catalog, servers, { connect, session: { hasLease: () => true }, logger: SILENT });
  onTestFinished(() => assigner.close());
  const context = { catalog, assigner, logger: SILENT, checkLease: ignore, publishStates: async () => {} };
  const operations = new Operations(context);
  return { catalog, assigner, operations };
}

test("an operation that waits for a region server does not keep its master from stopping", async () => {
  const [asked, answer] = [deferred(), deferred()];
  const { assigner, operations } = masterWith(["server,1,1"], {
    flush() {
      asked.resolve();
      return answer.promise;
    },
    close: async () => answer.reject(new Error("the connection was closed")),
  });
  const flush = operations.flush("t", []);
  await asked.promise;
  await assigner.close();
  await expect(flush).rejects.toMatchObject({ code: "PleaseHoldException" });
});

test("a snapshot that waits for its table is under way, and no other is", () => {
  const master = masterWith([]);
  master.operations.snapshot("t", "waiting").catch(ignore);
  const { IsSnapshotDone } = snapshotHandlers(() => master);
  expect(IsSnapshotDone({ snapshot: { name: "waiting" } })).toEqual({ done: false });
  expect(() => IsSnapshotDone({ snapshot: { name: "other" } })).toThrow("neither being taken nor complete");
});
