import java.io.IOException;
import java.util.List;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;

/** Each delete marker inside a put, in each of the calls that carry a put. */
class MarkersInPuts {
  private static final byte[] F = Dice.bytes("f"), Q = Dice.bytes("q");
  private static final List<KeyValue.Type> MARKERS = List.of(
      KeyValue.Type.Delete, KeyValue.Type.DeleteColumn, KeyValue.Type.DeleteFamily, KeyValue.Type.DeleteFamilyVersion);

  static void run(Connection connection, Admin admin, Transcript transcript) throws IOException {
    TableName name = TableName.valueOf("markers");
    admin.createTable(TableDescriptorBuilder.newBuilder(name)
        .setColumnFamily(ColumnFamilyDescriptorBuilder.newBuilder(F).setMaxVersions(3).build())
        .build());
    try (Table table = connection.getTable(name)) {
      for (String call : List.of("put", "batch", "mutateRow", "checkAndMutate"))
        for (KeyValue.Type type : MARKERS)
          for (long timestamp : new long[] {2, HConstants.LATEST_TIMESTAMP})
            transcript.record(Show.call(call, type, timestamp), () -> send(table, call, type, timestamp));
    }
  }

  private static Result send(Table table, String call, KeyValue.Type type, long timestamp) throws IOException {
    byte[] row = Dice.bytes(call + type + timestamp);
    table.put(new Put(row).addColumn(F, Q, 1, Q).addColumn(F, Q, 2, Q).addColumn(F, F, 2, Q));
    Put put = new Put(row).add(new KeyValue(row, F, type.name().contains("Family") ? null : Q, timestamp, type));
    switch (call) {
      case "put" -> table.put(put);
      case "batch" -> table.put(List.of(put));
      case "mutateRow" -> table.mutateRow(RowMutations.of(List.of(put)));
      default -> table.checkAndMutate(CheckAndMutate.newBuilder(row).ifEquals(F, Q, Q).build(put));
    }
    return table.get(new Get(row).readAllVersions());
  }
}
