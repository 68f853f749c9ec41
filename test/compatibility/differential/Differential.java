import java.io.*;
import java.util.*;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;

/** `Differential FILE SEED...` writes the transcript of a random sequence of calls for each seed, and of some fixed ones. */
public class Differential {
  private static final byte[][] SPLITS = {Dice.bytes(",a"), Dice.bytes("c\0")};

  public static void main(String[] arguments) throws Exception {
    try (Connection connection = ConnectionFactory.createConnection();
        Admin admin = connection.getAdmin();
        PrintStream out = new PrintStream(arguments[0])) {
      for (int i = 1; i < arguments.length; i++)
        run(connection, admin, Long.parseLong(arguments[i]), new Transcript(out));
      MarkersInPuts.run(connection, admin, new Transcript(out));
      Retries.run(new Transcript(out));
    }
  }

  private static void run(Connection connection, Admin admin, long seed, Transcript transcript) throws Exception {
    Dice dice = new Dice(seed);
    TableDescriptor schema = Families.schema(seed);
    TableName name = schema.getTableName();
    admin.createTable(schema, SPLITS);
    try (Table table = connection.getTable(name)) {
      transcript.record("Seed " + seed, () -> admin.getRegions(name).size());
      RandomWrites writes = new RandomWrites(dice, table, schema, transcript);
      writes.fillWideRows();
      for (int i = 0; i < 800; i++) writes.write();
      // Some of HBase's answers are wrong until it has flushed.
      admin.flush(name);
      new RandomReads(dice, table, transcript, Families.STEADY_WHEN_RAW).read(800);
      // A scan that fails in HBase leaves its scanner open, and until that is closed no compaction drops a marker.
      admin.disableTable(name);
      admin.enableTable(name);
      compact(admin, table, schema);
      for (int i = 0; i < 150; i++) writes.write();
      compact(admin, table, schema);
      new RandomReads(dice, table, transcript, Families.ALL).read(250);
    }
    admin.disableTable(name);
    admin.deleteTable(name);
  }

  /** HBase cannot say when a compaction is over, so each store gets a marker that only a major compaction removes. */
  private static void compact(Admin admin, Table table, TableDescriptor schema) throws Exception {
    List<Scan> probes = new ArrayList<>();
    for (String row : List.of("+", "b", "d")) {
      Delete markers = new Delete(Dice.bytes(row));
      for (ColumnFamilyDescriptor family : schema.getColumnFamilies()) {
        markers.addFamily(
            family.getName(), family.getKeepDeletedCells() == KeepDeletedCells.FALSE ? Dice.FUTURE : 0);
      }
      table.delete(markers);
      probes.add(new Scan()
          .withStartRow(markers.getRow())
          .withStopRow(markers.getRow(), true)
          .setRaw(true));
    }
    admin.flush(table.getName());
    admin.majorCompact(table.getName());
    for (Scan probe : probes) {
      Result left;
      for (int look = 0; (left = first(table, probe)) != null; look++) {
        if (look == 3_000) throw new AssertionError("a major compaction left " + Show.of(left));
        Thread.sleep(20);
      }
    }
  }

  private static Result first(Table table, Scan scan) throws IOException {
    try (ResultScanner scanner = table.getScanner(new Scan(scan))) {
      return scanner.next();
    }
  }
}
