import { SwitchType } from "../../protocol/messages/master.ts";
import type { Switches } from "../catalog.ts";
import type { ActiveMaster, MasterHandlers } from "./procedure-call.ts";

const switchOf = (type: number): keyof Switches => (type === SwitchType.Merge ? "merge" : "split");

export function switchHandlers(active: ActiveMaster): MasterHandlers {
  const read = (name: keyof Switches): { enabled: boolean } => ({ enabled: active().catalog.current.switches[name] });

  /** Returns what it was before. */
  async function set(name: keyof Switches, isOn: boolean): Promise<boolean> {
    let previous = isOn;
    await active().catalog.update((catalog) => {
      previous = catalog.switches[name];
      return { ...catalog, switches: { ...catalog.switches, [name]: isOn } };
    });
    return previous;
  }

  return {
    SetBalancerRunning: async ({ on }) => ({ previous: await set("balancer", on) }),
    IsBalancerEnabled: () => read("balancer"),
    SetNormalizerRunning: async ({ on }) => ({ previous: await set("normalizer", on) }),
    IsNormalizerEnabled: () => read("normalizer"),
    SwitchSnapshotCleanup: async ({ on }) => ({ previous: await set("snapshotCleanup", on) }),
    IsSnapshotCleanupEnabled: () => read("snapshotCleanup"),
    SetSplitOrMergeEnabled: async ({ enabled, switchTypes }) => ({
      previous: await Promise.all(switchTypes.map((type) => set(switchOf(type), enabled))),
    }),
    IsSplitOrMergeEnabled: ({ switchType }) => read(switchOf(switchType)),
  };
}
