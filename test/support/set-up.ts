import { MessageChannel } from "node:worker_threads";
import { vi } from "vitest";
import { KeyIndex } from "../../src/storage/index/key-index.ts";

// So that the small stores of tests have an index too.
KeyIndex.minFiles = 2;

// A thread cannot load TypeScript. So a server in a test's own process runs its background jobs on the test's thread,
// through the same messages. Servers in processes of their own use the real thread.
vi.mock("../../src/storage/background/start-thread.ts", async () => {
  const { serveJobs } = await import("../../src/storage/background/jobs.ts");
  return {
    startThread() {
      const { port1, port2 } = new MessageChannel();
      serveJobs(port2);
      port2.unref();
      return Object.assign(port1, { terminate: async () => port1.close() });
    },
  };
});
