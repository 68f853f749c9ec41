import java.io.IOException;
import java.util.*;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.util.Bytes;

/** Calls whose retries could skip or repeat something. Each step has one thread, which knows the right answer. */
class RetriedCalls {
  static final byte[] FIXED = Bytes.toBytes("fixed"), UPDATED = Bytes.toBytes("updated");
  static final byte[] A = Bytes.toBytes("a"), B = Bytes.toBytes("b");
  static final int FIXED_ROWS = 200, BATCH_ROWS = 8;
  static final long APPENDED_ID = 100, CONDITIONAL_ID = 101, FIRST_BATCH_ID = 110;

  static final Map<String, AtomicLong> work = counters("scans", "failedScans", "appends", "conditionalWrites", "batches",
      "schemaChanges");
  static final Map<String, AtomicLong> errors = counters("wrongScans", "wrongAppends", "wrongConditionalWrites",
      "wrongBatches", "wrongSchemas");

  static Map<String, AtomicLong> counters(String... names) {
    Map<String, AtomicLong> counters = new TreeMap<>();
    for (String name : names) counters.put(name, new AtomicLong());
    return counters;
  }

  static long count(String what) {
    return work.get(what).incrementAndGet();
  }

  static void expect(boolean holds, String error) {
    if (!holds) errors.get(error).incrementAndGet();
  }

  /** Writes rows that never change, and returns a step that scans them, each time in another form. */
  static LinkedList.Step scanner(Table table) throws IOException {
    List<Put> puts = new ArrayList<>();
    for (int id = 0; id < FIXED_ROWS; id++)
      puts.add(new Put(LinkedList.key(id)).addColumn(FIXED, A, new byte[200]).addColumn(FIXED, B, new byte[200]));
    table.put(puts);
    puts.sort((a, b) -> Bytes.compareTo(a.getRow(), b.getRow()));
    return () -> {
      long form = count("scans") % 6;
      Scan scan = new Scan().addFamily(FIXED).setCaching(20).setReversed(form == 1).setRaw(form == 2);
      if (form == 3) scan.setBatch(1);
      if (form == 4) scan.setMaxResultSize(5000).setAllowPartialResults(true);
      if (form == 5) scan.setLimit(FIXED_ROWS / 2);
      List<String> expected = new ArrayList<>(), found = new ArrayList<>();
      for (int i = 0; i < (form == 5 ? FIXED_ROWS / 2 : FIXED_ROWS); i++) {
        String row = Bytes.toHex(puts.get(scan.isReversed() ? FIXED_ROWS - 1 - i : i).getRow());
        expected.addAll(List.of(row + "a", row + "b"));
      }
      try (ResultScanner scanner = table.getScanner(scan)) {
        for (Result result; (result = scanner.next()) != null; )
          for (Cell cell : result.rawCells())
            found.add(Bytes.toHex(result.getRow()) + Bytes.toString(CellUtil.cloneQualifier(cell)));
        expect(found.equals(expected), "wrongScans");
      } catch (DoNotRetryIOException failure) {
        // The client gives up when it is out of turn twice in a row, against HBase too.
        if (!(failure.getCause() instanceof org.apache.hadoop.hbase.exceptions.OutOfOrderScannerNextException)) throw failure;
        count("failedScans");
      }
    };
  }

  static void append(Table table) throws IOException {
    Result log = table.append(new Append(LinkedList.key(APPENDED_ID)).addColumn(UPDATED, A, A));
    expect(log.value().length == count("appends"), "wrongAppends");
  }

  /** Moves a version on, and counts that in the same step. */
  static void writeIfUnchanged(Table table) throws IOException {
    byte[] row = LinkedList.key(CONDITIONAL_ID);
    long version = count("conditionalWrites");
    CheckAndMutate.Builder check = version == 1
        ? CheckAndMutate.newBuilder(row).ifNotExists(UPDATED, A)
        : CheckAndMutate.newBuilder(row).ifEquals(UPDATED, A, Bytes.toBytes(version - 1));
    CheckAndMutateResult result = table.checkAndMutate(check.build(RowMutations.of(List.of(
        new Put(row).addColumn(UPDATED, A, Bytes.toBytes(version)), new Increment(row).addColumn(UPDATED, B, 1)))));
    boolean isRight = result.isSuccess() && Bytes.toLong(result.getResult().getValue(UPDATED, B)) == version;
    expect(isRight, "wrongConditionalWrites");
  }

  static void incrementInBatch(Table table) throws IOException, InterruptedException {
    List<Increment> increments = new ArrayList<>();
    for (int i = 0; i < BATCH_ROWS; i++)
      increments.add(new Increment(LinkedList.key(FIRST_BATCH_ID + i)).addColumn(UPDATED, A, 1));
    Object[] sums = new Object[BATCH_ROWS];
    table.batch(increments, sums);
    long batches = count("batches");
    for (Object sum : sums) expect(Bytes.toLong(((Result) sum).value()) == batches, "wrongBatches");
  }

  /** A change that ran twice, or was reported and never ran, makes the next one fail. */
  static void changeSchema(Admin admin) throws IOException {
    TableName name = TableName.valueOf("scratch");
    admin.createTable(TableDescriptorBuilder.newBuilder(name).setColumnFamily(ColumnFamilyDescriptorBuilder.of(A)).build());
    admin.addColumnFamily(name, ColumnFamilyDescriptorBuilder.of(B));
    admin.deleteColumnFamily(name, A);
    TableDescriptor schema = admin.getDescriptor(name);
    expect(schema.hasColumnFamily(B) && !schema.hasColumnFamily(A), "wrongSchemas");
    admin.disableTable(name);
    admin.deleteTable(name);
    work.get("schemaChanges").addAndGet(5);
  }
}
