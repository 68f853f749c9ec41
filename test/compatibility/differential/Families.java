import java.util.List;
import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;

/** The table's families, and what each is spared so that HBase has one right answer to every call. */
class Families {
  static final List<String> ALL = List.of("a", "b", "c", "kept", "ttl");
  /**
   * What raw scans read before a major compaction. A flush drops expired cells, and the column markers behind a put
   * that it drops. So "c" gets no column markers, and "kept" loses no put.
   */
  static final List<String> STEADY_WHEN_RAW = List.of("c", "kept");
  /** When a filter skips ahead HBase can miss markers, which shows where deleted cells are kept. */
  static final List<String> DROPPING_DELETED = List.of("a", "b", "c");

  private static final int DAY_SECONDS = 86_400;

  /** Three seeds in a row cover the ways in which a family can expire. */
  static TableDescriptor schema(long seed) {
    int variant = (int) (seed % 3);
    return TableDescriptorBuilder.newBuilder(TableName.valueOf("differential_" + seed))
        .setColumnFamily(family("a", 1).build())
        .setColumnFamily(family("b", 3).build())
        .setColumnFamily(family("c", 2).build())
        .setColumnFamily(family("kept", 3)
            .setKeepDeletedCells(KeepDeletedCells.TRUE)
            .build())
        .setColumnFamily(family("ttl", 3)
            .setTimeToLive(DAY_SECONDS)
            .setMinVersions(variant)
            .setKeepDeletedCells(variant == 2 ? KeepDeletedCells.TTL : KeepDeletedCells.FALSE)
            .build())
        .build();
  }

  /** One block holds a whole store, because some of HBase's answers change with where a block ends. */
  private static ColumnFamilyDescriptorBuilder family(String name, int versions) {
    return ColumnFamilyDescriptorBuilder.newBuilder(Dice.bytes(name))
        .setMaxVersions(versions)
        .setBlocksize(1 << 20);
  }

  /** Where markers outlive a major compaction, a raw scan would show which of them a flush has dropped. */
  static boolean takesSurplus(ColumnFamilyDescriptor family) {
    return family.getKeepDeletedCells() == KeepDeletedCells.FALSE;
  }

  static boolean takesPut(byte[] family, byte[] qualifier) {
    return qualifier.length > 0 || is(family, DROPPING_DELETED);
  }

  /** A raw scan that skips among column markers of the empty qualifier can hang HBase. */
  static boolean takesColumnMarker(byte[] family, byte[] qualifier) {
    return !is(family, List.of("c")) && (qualifier.length > 0 || is(family, List.of("a", "b")));
  }

  private static boolean is(byte[] family, List<String> names) {
    return names.contains(new String(family));
  }
}
