import { toStringBinary } from "../model/bytes.ts";
import { HBaseError, isDiskFull, messageOf } from "../model/errors.ts";
import { type RegionInfo, regionName } from "../model/region.ts";

export const notServing = (region: string): HBaseError =>
  new HBaseError("NotServingRegionException", `${region} is not online on this server`);

/** Names the region and the cause. These errors are final, since a client's quiet retries would only hide them. */
export function explainStorageError(error: unknown, info: RegionInfo): unknown {
  if (error instanceof HBaseError) return error;
  const region = toStringBinary(regionName(info));
  const text = isDiskFull(error)
    ? `The disk is full, so region ${region} cannot write; nothing is lost, and writes work again once there is room (${messageOf(error)})`
    : `Region ${region}: ${messageOf(error)}`;
  return new HBaseError("DoNotRetryIOException", text, { cause: error });
}
