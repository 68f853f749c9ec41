import { badRequest } from "../../model/errors.ts";
import type { Decoded } from "../../model/protobuf.ts";
import { encodedNameOf, META_ENCODED_NAME } from "../../model/region.ts";
import type { RegionSpecifier } from "../../protocol/messages/common.ts";
import type { ReadableRegion } from "../read/readable-region.ts";
import type { Region } from "../region.ts";
import { notServing } from "../region-errors.ts";
import type { RegionServer } from "../region-server.ts";

type Specifier = Decoded<typeof RegionSpecifier>;

/** Finds the region that a request names, among those that this process serves just now. */
export class RegionDirectory {
  meta: ReadableRegion | undefined;
  server: RegionServer | undefined;

  /** A promise only if the region must be loaded first. */
  readable(specifier: Specifier): ReadableRegion | Promise<ReadableRegion> {
    const name = encodedNameOf(specifier.value);
    return name === META_ENCODED_NAME && this.meta ? this.meta : this.stored(name);
  }

  writable(specifier: Specifier): Region | Promise<Region> {
    const name = encodedNameOf(specifier.value);
    if (name === META_ENCODED_NAME && this.meta)
      throw badRequest("hbase:meta is a view of the master's catalog, and cannot be written");
    return this.stored(name);
  }

  private stored(name: string): Region | Promise<Region> {
    if (this.server === undefined) throw notServing(`Region ${name}`);
    return this.server.region(name);
  }
}
