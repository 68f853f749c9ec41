// An overwrite holds the rows of the attempts that Spark accepted. Keys are drawn afresh by each attempt.
import { expect, test } from "vitest";
import { mapped } from "./session.ts";

// About 140 rows fill a batch, so the attempt has sent some of its rows when it fails.
const ROWS_OF_TASK = `
  import uuid
  from pyspark import TaskContext
  def rows_of_task(ids):
      attempt = TaskContext.get().attemptNumber()
      for index, id in enumerate(ids):
          if index == 290 and attempt == 0 and TaskContext.get().partitionId() == 0:
              raise Exception("broken attempt")
          yield (str(uuid.uuid4()), id, attempt, "x" * 30_000)
  `;

export function attemptTests(context) {
  test("an overwrite of a new or an old table leaves out the rows of a task's failed attempt", async () => {
    const options = mapped("retried", "key STRING :key, id BIGINT f:id, attempt INT f:attempt, pad STRING f:pad");
    for (const table of ["new", "old"]) {
      await context.spark.python(
        `${ROWS_OF_TASK}
  rows = sc.range(600, numSlices=2).mapPartitions(rows_of_task).toDF("key STRING, id BIGINT, attempt INT, pad STRING")
  rows.write.format("minke").options(**options).mode("overwrite").save()`,
        { options },
      );
      const counts = "SELECT count(*), count(DISTINCT id), sum(attempt), sum(length(pad)) FROM t";
      expect(await context.spark.select(options, counts), table).toEqual([[600, 600, 300, 600 * 30_000]]);
    }
    expect(await context.client.admin.listTables({ pattern: "retried.*" })).toEqual(["retried"]);
  });

  // Spark's scheduler decides when to speculate or to run a stage again, so this plays its part.
  test("an overwrite leaves out an attempt that finished but was not accepted, before or after the one that was", async () => {
    const options = mapped("raced", "id BIGINT :key, v BIGINT f:v");
    await context.spark.python(
      `
      sql = spark._jvm.org.apache.spark.sql
      properties = sql.util.CaseInsensitiveStringMap(options)
      source = spark._jvm.minke.spark.MinkeSource()
      schema = source.inferSchema(properties)
      table = source.getTable(schema, None, properties)
      info = sql.connector.write.LogicalWriteInfoImpl
      more = [getattr(info, f"apply$default\${n}")() for n in (4, 5)]
      write = table.newWriteBuilder(info.apply("query", schema, properties, *more)).truncate().build().toBatch()
      factory = write.createBatchWriterFactory(None)

      def attempt(task, rows):
          writer = factory.createWriter(0, task)
          for id, v in rows:
              row = sql.catalyst.expressions.GenericInternalRow(2)
              row.setLong(0, id)
              row.setLong(1, v)
              writer.write(row)
          return writer.commit()

      attempt(0, [(1, 10), (2, 10)])
      accepted = sc._gateway.new_array(sql.connector.write.WriterCommitMessage, 1)
      accepted[0] = attempt(1, [(1, 11), (3, 11)])
      attempt(2, [(3, 12), (4, 12)])
      write.commit(accepted)`,
      { options },
    );
    expect(await context.spark.select(options, "SELECT * FROM t ORDER BY 1")).toEqual([
      [1, 11],
      [3, 11],
    ]);
  });
}
