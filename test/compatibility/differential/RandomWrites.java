import java.io.IOException;
import java.util.*;
import org.apache.hadoop.hbase.CompareOperator;
import org.apache.hadoop.hbase.client.*;
import org.apache.hadoop.hbase.filter.Filter;
import org.apache.hadoop.hbase.io.TimeRange;
import org.apache.hadoop.hbase.util.Bytes;

/**
 * Random writes whose outcome does not depend on when HBase flushes. Until then it keeps surplus versions, which a
 * version's delete or a time range brings back. So half of the rows get neither, and the rest get no surplus.
 */
class RandomWrites {
  private final Dice dice;
  private final Table table;
  private final TableDescriptor schema;
  private final Transcript transcript;
  private final Map<String, Integer> putsByColumn = new HashMap<>();

  RandomWrites(Dice dice, Table table, TableDescriptor schema, Transcript transcript) {
    this.dice = dice;
    this.table = table;
    this.schema = schema;
    this.transcript = transcript;
  }

  void fillWideRows() {
    for (String row : Dice.WIDE_ROWS) {
      byte[] family = dice.family();
      Put put = new Put(Dice.bytes(row));
      for (int i = 0; i < Dice.WIDE_COLUMNS; i++) {
        byte[] qualifier = Dice.wideQualifier(i);
        if (hasRoom(put.getRow(), family, qualifier))
          put.addColumn(family, qualifier, dice.timestamp(), dice.noise(150));
      }
      transcript.record(put, () -> send(put));
    }
  }

  void write() throws IOException, InterruptedException {
    if (dice.oneIn(8)) {
      Set<byte[]> rows = new TreeSet<>(Bytes.BYTES_COMPARATOR);
      rows.addAll(dice.several(6, dice::row));
      List<Described<Row>> actions = new ArrayList<>();
      for (byte[] row : rows)
        actions.add(
            dice.oneIn(6)
                ? Described.made(new Get(row).addFamily(dice.familyOrUnknown()), row)
                : action(row));
      Collections.shuffle(actions, dice.random);
      Object[] results = new Object[actions.size()];
      transcript.recordBatch(
          actions,
          results,
          () -> table.batch(actions.stream().map(Described::value).toList(), results));
    } else {
      Described<Row> action = action(dice.row());
      transcript.record(action, () -> send(action.value()));
    }
    // Within one millisecond HBase does not keep the order of a row's writes.
    Thread.sleep(2);
  }

  private Object send(Row action) throws IOException {
    if (action instanceof Increment increment) return table.increment(increment);
    if (action instanceof Append append) return table.append(append);
    if (action instanceof RowMutations all) return table.mutateRow(all);
    if (action instanceof CheckAndMutate conditional) return table.checkAndMutate(conditional);
    if (action instanceof Put put) table.put(put);
    else table.delete((Delete) action);
    return "done";
  }

  private Described<Row> action(byte[] row) throws IOException {
    Row action = dice.oneIn(8) ? rowMutations(row) : mutation(row);
    return dice.oneIn(4) ? conditional(action) : new Described<>(action, Show.of(action));
  }

  private Mutation mutation(byte[] row) throws IOException {
    return switch (dice.below(10)) {
      case 0 -> increment(row);
      case 1 -> append(row);
      case 2, 3 -> delete(row, true);
      default -> put(row, true);
    };
  }

  /** Only its first part reads or takes the server's time, since in HBase no part sees those before it. */
  private RowMutations rowMutations(byte[] row) throws IOException {
    List<Mutation> parts = new ArrayList<>(List.of(mutation(row)));
    for (int i = dice.below(3); i > 0; i--) parts.add(dice.coin() ? put(row, false) : delete(row, false));
    return RowMutations.of(parts);
  }

  private Described<Row> conditional(Row action) {
    CheckAndMutate.Builder builder = CheckAndMutate.newBuilder(action.getRow());
    byte[] family = dice.familyOrUnknown();
    byte[] qualifier = dice.qualifier();
    String condition;
    if (dice.oneIn(4)) {
      Described<Filter> filter = new RandomFilters(dice, false).condition();
      builder.ifMatches(filter.value());
      condition = filter.text();
    } else if (dice.oneIn(4)) {
      builder.ifNotExists(family, qualifier);
      condition = Show.call("absent", family, qualifier);
    } else {
      CompareOperator op = CompareOperator.values()[dice.below(6)];
      byte[] value = dice.valueFor(qualifier);
      builder.ifMatches(family, qualifier, op, value);
      condition = Show.call("matches", family, qualifier, op, value);
    }
    long[] range = timeRangeFor(action.getRow(), condition);
    builder.timeRange(TimeRange.between(range[0], range[1]));
    return Described.made(build(builder, action), condition, range, action);
  }

  private static CheckAndMutate build(CheckAndMutate.Builder builder, Row action) {
    if (action instanceof Put put) return builder.build(put);
    if (action instanceof Delete delete) return builder.build(delete);
    if (action instanceof Increment increment) return builder.build(increment);
    if (action instanceof Append append) return builder.build(append);
    return builder.build((RowMutations) action);
  }

  private Mutation put(byte[] row, boolean mayUseClock) {
    Put put = new Put(row, mayUseClock && dice.oneIn(3) ? Long.MAX_VALUE : dice.timestamp());
    // A short TTL has run out at once or never, as the server's time is not used with it.
    boolean expiring = dice.oneIn(12);
    if (expiring) put.setTTL(dice.pick(1_000L, 1L << 50));
    for (int i = dice.below(5); i >= 0; i--) {
      byte[] family = dice.familyOrUnknown();
      byte[] qualifier = dice.qualifier();
      long timestamp = expiring || dice.coin() ? dice.timestamp() : put.getTimestamp();
      if (expiring) timestamp += 6;
      if (expiring && timestamp < Dice.FUTURE && put.getTTL() == 1_000) timestamp += 6;
      if (hasRoom(row, family, qualifier)) put.addColumn(family, qualifier, timestamp, dice.valueFor(qualifier));
    }
    return put.isEmpty() ? delete(row, mayUseClock) : put;
  }

  private Delete delete(byte[] row, boolean mayUseClock) {
    if (dice.oneIn(12)) return new Delete(row, mayUseClock && dice.oneIn(4) ? Long.MAX_VALUE : 1 + dice.below(4));
    Delete delete = new Delete(row);
    for (int i = dice.below(3); i >= 0; i--) {
      byte[] family = dice.familyOrUnknown();
      byte[] qualifier = dice.qualifier();
      long timestamp = mayUseClock && dice.oneIn(3) ? Long.MAX_VALUE : dice.timestamp();
      if (!Families.takesColumnMarker(family, qualifier)) family = Dice.bytes("b");
      switch (dice.below(getsSurplus(row) ? 4 : 10)) {
        case 0 -> delete.addFamily(dice.family(), dice.coin() ? 1 + dice.below(4) : timestamp);
        case 1, 2, 3 -> delete.addColumns(family, qualifier, timestamp);
        case 4, 5 -> delete.addFamilyVersion(dice.family(), dice.timestamp());
        case 6 -> delete.addColumn(family, qualifier, timestamp).addColumn(family, qualifier, timestamp);
        default -> delete.addColumn(family, qualifier, timestamp);
      }
    }
    return delete;
  }

  private Mutation increment(byte[] row) throws IOException {
    Increment increment = new Increment(row).setReturnResults(!dice.oneIn(8));
    for (byte[] family : distinct(dice.several(2, dice::familyOrUnknown))) {
      for (byte[] qualifier : distinct(dice.several(2, () -> dice.oneIn(4) ? dice.qualifier() : Dice.COUNTER))) {
        if (hasRoom(row, family, qualifier))
          increment.addColumn(family, qualifier, Bytes.toLong(dice.number()));
      }
    }
    long[] range = timeRangeFor(row, Show.of(increment));
    return increment.isEmpty() ? delete(row, true) : increment.setTimeRange(range[0], range[1]);
  }

  private Mutation append(byte[] row) {
    Append append = new Append(row).setReturnResults(!dice.oneIn(8));
    for (byte[] family : distinct(dice.several(2, dice::familyOrUnknown))) {
      for (byte[] qualifier : distinct(dice.several(2, dice::qualifier))) {
        if (Arrays.equals(qualifier, Dice.COUNTER) || !hasRoom(row, family, qualifier)) continue;
        append.addColumn(family, qualifier, dice.valueFor(qualifier));
      }
    }
    long[] range = timeRangeFor(row, Show.of(append));
    return append.isEmpty() ? delete(row, true) : append.setTimeRange(range[0], range[1]);
  }

  private static Set<byte[]> distinct(List<byte[]> names) {
    Set<byte[]> distinct = new TreeSet<>(Bytes.BYTES_COMPARATOR.reversed());
    distinct.addAll(names);
    return distinct;
  }

  /** Expired versions past MIN_VERSIONS are surplus too. A filter reads every family. */
  private long[] timeRangeFor(byte[] row, String whatIsRead) {
    boolean meetsSurplus = getsSurplus(row) || whatIsRead.matches(".*(ttl|Filter).*");
    return !meetsSurplus && dice.oneIn(4) ? dice.timeRange() : new long[] {0, Long.MAX_VALUE};
  }

  private boolean getsSurplus(byte[] row) {
    return Collections.binarySearch(dice.rows, row, Bytes.BYTES_COMPARATOR) % 2 == 0;
  }

  /** Counts a put to the column, and says whether it may be made. */
  private boolean hasRoom(byte[] row, byte[] family, byte[] qualifier) {
    if (!Families.takesPut(family, qualifier)) return false;
    ColumnFamilyDescriptor described = schema.getColumnFamily(family);
    if (described == null || (getsSurplus(row) && Families.takesSurplus(described))) return true;
    int puts = putsByColumn.merge(Show.call("", row, family, qualifier), 1, Integer::sum);
    return puts <= described.getMaxVersions();
  }
}
