import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import type { Admin } from "../../client/admin.ts";
import type { TableSchema } from "../../model/schema.ts";
import { bodyFields } from "./body.ts";
import type { Fields } from "./fields.ts";
import { sendCreated, sendDocument } from "./media.ts";
import * as messages from "./messages.ts";
import { regionsDocument, schemaDocument } from "./schema-documents.ts";
import { settingsOf } from "./settings.ts";
import { tableNameOf } from "./url.ts";

/** The path names the table, whatever the body says. */
const schemaOf = (name: string, body: Fields): TableSchema => ({
  name,
  attributes: settingsOf(body, "name", "ColumnSchema", "IS_META"),
  configuration: {},
  families: body.children("ColumnSchema").map((family) => ({
    name: (family.text("name") ?? family.missing("name")).replace(/:$/, ""),
    attributes: settingsOf(family, "name"),
    configuration: {},
  })),
});

/** The families that an update names replace their namesakes whole, and the others stay. */
function updated(present: TableSchema, update: TableSchema): TableSchema {
  const families = new Map([...present.families, ...update.families].map((family) => [family.name, family]));
  return { ...present, families: [...families.values()], attributes: { ...present.attributes, ...update.attributes } };
}

async function writeSchema(request: FastifyRequest, reply: FastifyReply, admin: Admin): Promise<FastifyReply> {
  const schema = schemaOf(tableNameOf(request), await bodyFields(request, "TableSchema", messages.TableSchema));
  if (!(await admin.tableExists(schema.name))) {
    await admin.createTable(schema.name, schema.families, { attributes: schema.attributes });
    return sendCreated(reply);
  }
  if (request.method === "PUT") {
    await admin.modifyTable(schema);
    return sendCreated(reply);
  }
  await admin.modifyTable(updated(await admin.describeTable(schema.name), schema));
  return reply.send();
}

export function addSchemaRoutes(app: FastifyInstance, admin: Admin): void {
  app.get("/:table/exists", async (request, reply) => {
    // A missing table fails this, and so gets its 404.
    await admin.tableState(tableNameOf(request));
    return reply.send();
  });
  app.get("/:table/regions", async (request, reply) =>
    sendDocument(reply, regionsDocument(tableNameOf(request), await admin.regions(tableNameOf(request)))),
  );
  app.get("/:table/schema", async (request, reply) =>
    sendDocument(reply, schemaDocument(await admin.describeTable(tableNameOf(request)))),
  );
  app.route({
    method: ["PUT", "POST"],
    url: "/:table/schema",
    handler: (request, reply) => writeSchema(request, reply, admin),
  });
  app.delete("/:table/schema", async (request, reply) => {
    const table = tableNameOf(request);
    if ((await admin.tableState(table)) !== "disabled") await admin.disableTable(table);
    await admin.deleteTable(table);
    return reply.send();
  });
}
