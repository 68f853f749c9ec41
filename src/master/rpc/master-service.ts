import { messageOf } from "../../model/errors.ts";
import type { Encodable } from "../../model/protobuf.ts";
import { toJavaException } from "../../protocol/exceptions.ts";
import { MasterService, ProcedureState } from "../../protocol/messages/master.ts";
import type { RpcServer } from "../../protocol/server/rpc-server.ts";
import type { Master } from "../master.ts";
import { checkInOffice } from "../office.ts";
import { clusterStatus } from "./cluster-status.ts";
import { namespaceHandlers } from "./namespace-handlers.ts";
import type { ActiveMaster } from "./procedure-call.ts";
import { regionHandlers } from "./region-handlers.ts";
import { snapshotHandlers } from "./snapshot-handlers.ts";
import { tableHandlers } from "./table-handlers.ts";

const SIMPLE_AUTHENTICATION = 0;

export function serveMasterService(rpc: RpcServer, active: ActiveMaster): void {
  rpc.register(
    MasterService,
    {
      ...tableHandlers(active),
      ...namespaceHandlers(active),
      ...snapshotHandlers(active),
      ...regionHandlers(active),
      IsMasterRunning: () => ({ isMasterRunning: true }),
      IsMasterInMaintenanceMode: () => ({ enabled: false }),
      ListDecommissionedRegionServers: () => ({}),
      getSecurityCapabilities: () => ({ capabilities: [SIMPLE_AUTHENTICATION] }),
      GetClusterStatus: async () => ({ clusterStatus: await clusterStatus(active()) }),
      getProcedureResult: ({ procId }) => procedureResult(active(), procId),
    },
    () => checkInOffice(active().options.session),
  );
}

function procedureResult(master: Master, id: bigint): Encodable<typeof MasterService.getProcedureResult.response> {
  const outcome = master.procedures.outcomeOf(id);
  if (outcome === undefined) return { state: ProcedureState.NotFound };
  if (outcome.state === "running") return { state: ProcedureState.Running };
  if (outcome.error === undefined) return { state: ProcedureState.Finished };
  const genericException = { className: toJavaException(outcome.error).className, message: messageOf(outcome.error) };
  return { state: ProcedureState.Finished, exception: { genericException } };
}
