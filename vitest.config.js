import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/support/set-up.ts"],
    // Many suites start servers and JVMs, which a busy machine can hold up for long.
    testTimeout: 60_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 30_000 } },
    maxWorkers: 2,
    // Load CommonJS packages as Node does, so that their default exports are the same in tests and in the product.
    deps: { interopDefault: false },
  },
});
