import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { checkDataFolder } from "../../src/master/check.ts";
import { checkStore } from "../../src/storage/check.ts";
import { scratchFolder, serve } from "../support/scratch.ts";

vi.mock("../../src/storage/check.ts", { spy: true });

test("a table that is dropped under the check is not damage", async () => {
  const { server, admin } = await serve();
  await admin.createTable("t", ["f"]);
  await admin.disableTable("t");
  vi.mocked(checkStore).mockRejectedValue(new Error("its files are gone"));
  expect((await checkDataFolder(server.data)).faults).toHaveLength(1);

  vi.mocked(checkStore).mockImplementationOnce(async () => {
    await admin.deleteTable("t");
    throw new Error("its files are gone");
  });
  expect(await checkDataFolder(server.data)).toMatchObject({ stores: 1, faults: [] });
});

test("a file in place of the folder is a sentence", async () => {
  const path = join(scratchFolder(), "file");
  writeFileSync(path, "");
  await expect(checkDataFolder(path)).rejects.toMatchObject({ name: "SetupError" });
});
