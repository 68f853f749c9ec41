import type { FastifyInstance, FastifyRequest } from "fastify";
import type { Admin } from "../../client/admin.ts";
import type { Namespace, Settings } from "../../model/schema.ts";
import { splitTableName } from "../../model/table-name.ts";
import { HttpError } from "../http/http-app.ts";
import { replaceError } from "../replace-error.ts";
import { bodyFields } from "./body.ts";
import { type Document, sendCreated, sendDocument } from "./media.ts";
import { Names, NamespaceProperties } from "./messages.ts";
import { entriesOf, quoted, settingsOf } from "./settings.ts";
import { parameter } from "./url.ts";
import { element, elements, textElement } from "./xml.ts";

/** Tables and namespaces differ only in the shape of their XML and JSON. */
const namesDocument = (names: string[], xml: Document["xml"], json: object): Document => ({
  text: () => names.map((name) => `${name}\n`).join(""),
  xml,
  json: () => json,
  protobuf: () => Names.encode({ names }),
});

function tablesDocument(names: string[]): Document {
  const tables = names.map((name) => ({ name }));
  return namesDocument(names, () => element("TableList", {}, elements("table", tables)), { table: tables });
}

function namespacesDocument(names: string[]): Document {
  const children = names.map((name) => textElement("Namespace", name));
  return namesDocument(names, () => element("Namespaces", {}, children), { Namespace: names });
}

function propertiesDocument({ name, configuration }: Namespace): Document {
  const entry = entriesOf(configuration);
  const children = entry.map(({ key, value }) =>
    element("entry", {}, [textElement("key", key), textElement("value", value)]),
  );
  return {
    text: () => `{${quoted({ NAME: name, ...configuration })}}`,
    xml: () => element("NamespaceProperties", {}, entry.length > 0 ? [element("properties", {}, children)] : []),
    json: () => ({ properties: entry.length > 0 ? configuration : null }),
    protobuf: () => NamespaceProperties.encode({ entry }),
  };
}

async function propertiesOf(request: FastifyRequest): Promise<Settings> {
  const body = (await bodyFields(request, "NamespaceProperties", NamespaceProperties)).only("properties", "entry");
  return settingsOf(body.children("properties")[0] ?? body);
}

/** The namespaces, and the lists of tables. */
export function addNamespaceRoutes(app: FastifyInstance, admin: Admin): void {
  const nameOf = (request: FastifyRequest): string => parameter(request, "namespace");

  app.get("/", async (_, reply) => sendDocument(reply, tablesDocument(await admin.listTables())));
  app.get("/namespaces", async (_, reply) => sendDocument(reply, namespacesDocument(await admin.listNamespaces())));
  app.get("/namespaces/:namespace", async (request, reply) =>
    sendDocument(reply, propertiesDocument(await admin.describeNamespace(nameOf(request)))),
  );
  app.get("/namespaces/:namespace/tables", async (request, reply) => {
    const tables = await admin.listTables({ namespace: nameOf(request) });
    return sendDocument(reply, tablesDocument(tables.map((table) => splitTableName(table).qualifier)));
  });

  // HBase answers 403 to the wrong one of POST and PUT.
  app.post("/namespaces/:namespace", async (request, reply) => {
    const name = nameOf(request);
    const refusal = new HttpError(403, `Namespace '${name}' already exists; PUT alters it`);
    const properties = await propertiesOf(request);
    await admin.createNamespace(name, properties).catch(replaceError("NamespaceExistException", refusal));
    return sendCreated(reply);
  });
  app.put("/namespaces/:namespace", async (request, reply) => {
    const name = nameOf(request);
    const refusal = new HttpError(403, `Namespace '${name}' does not exist; POST creates it`);
    const properties = await propertiesOf(request);
    await admin.modifyNamespace(name, properties).catch(replaceError("NamespaceNotFoundException", refusal));
    return reply.send();
  });
  app.delete("/namespaces/:namespace", async (request, reply) => {
    await admin.deleteNamespace(nameOf(request));
    return reply.send();
  });
}
