import type { MasterService } from "../../protocol/messages/master.ts";
import type { Handlers } from "../../protocol/server/call.ts";
import type { Master } from "../master.ts";
import type { ProcedureOptions } from "../procedures.ts";

export type MasterHandlers = Partial<Handlers<typeof MasterService>>;

/** The active master. Throws in a standby. */
export type ActiveMaster = () => Master;

export interface Nonced {
  readonly nonceGroup?: bigint;
  readonly nonce?: bigint;
}

/** Runs an operation as a procedure, once for each nonce. */
export async function runProcedure(
  master: Master,
  request: Nonced,
  options: Omit<ProcedureOptions, "nonce">,
  operation: (nonce: string | undefined) => Promise<void>,
): Promise<{ procId: bigint }> {
  const nonce = request.nonce ? `${request.nonceGroup}/${request.nonce}` : undefined;
  return { procId: await master.procedures.run({ ...options, nonce }, () => operation(nonce)) };
}
