import { arch, release, type } from "node:os";
import type { FastifyInstance } from "fastify";
import type { Admin } from "../../client/admin.ts";
import { MINKE_VERSION } from "../../model/version.ts";
import { type Document, sendDocument } from "./media.ts";
import { Version } from "./messages.ts";
import { statusDocument } from "./status-document.ts";
import { element } from "./xml.ts";

function versionDocument(): Document {
  // Clients expect all of HBase's fields, so the one for the JVM names what runs in its place.
  const version = {
    Server: `minke/${MINKE_VERSION}`,
    Jersey: "",
    REST: "0.0.3",
    JVM: `Node.js ${process.versions.node}`,
    OS: `${type()} ${release()} ${arch()}`,
  };
  return {
    text: () =>
      `rest ${version.REST} [JVM: ${version.JVM}] [OS: ${version.OS}] [Server: ${version.Server}] [Jersey: ]\n`,
    xml: () => element("Version", version),
    json: () => version,
    protobuf: () => Version.encode(version),
  };
}

export function addClusterRoutes(app: FastifyInstance, admin: Admin): void {
  for (const path of ["/version", "/version/rest"]) app.get(path, (_, reply) => sendDocument(reply, versionDocument()));
  app.get("/version/cluster", async (_, reply) => {
    const version = { Version: (await admin.clusterStatus()).hbaseVersion };
    return sendDocument(reply, {
      text: () => version.Version,
      xml: () => element("ClusterVersion", version),
      json: () => version,
    });
  });
  app.get("/status/cluster", async (_, reply) => sendDocument(reply, statusDocument(await admin.clusterStatus())));
}
