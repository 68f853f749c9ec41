import java.math.BigDecimal;
import java.util.*;
import org.apache.hadoop.hbase.CompareOperator;
import org.apache.hadoop.hbase.filter.*;
import org.apache.hadoop.hbase.filter.MultiRowRangeFilter.RowRange;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hadoop.hbase.util.Pair;

/** Random nested filters. The cases left out are those of "Where HBase is wrong" in docs/compatibility.md. */
@SuppressWarnings("deprecation")
class RandomFilters {
  private final Dice dice;
  private final boolean reversed;

  RandomFilters(Dice dice, boolean reversed) {
    this.dice = dice;
    this.reversed = reversed;
  }

  Described<Filter> any() {
    return nested(dice.below(4), false);
  }

  /** One that HBase gets right before a flush too. */
  Described<Filter> condition() {
    return dice.coin() ? onOneColumn() : list(dice.several(3, this::onOneColumn));
  }

  /** `skipping` says that a SkipFilter is around it, which does not show row keys to what it holds. */
  private Described<Filter> nested(int depth, boolean skipping) {
    if (depth == 0) return plain(skipping);
    if (dice.oneIn(6)) {
      boolean skip = dice.coin();
      Described<Filter> inner = nested(depth - 1, skipping || skip);
      return Described.made(skip ? new SkipFilter(inner.value()) : new WhileMatchFilter(inner.value()), inner);
    }
    List<Described<Filter>> members = dice.several(3, () -> nested(dice.below(depth), skipping));
    if (dice.oneIn(40)) members.clear();
    return list(members);
  }

  private Described<Filter> plain(boolean skipping) {
    if (dice.oneIn(3)) return onRows(skipping);
    return dice.oneIn(3) ? onOneColumn() : onCells();
  }

  private Described<Filter> list(List<Described<Filter>> members) {
    FilterList.Operator operator = dice.pick(FilterList.Operator.values());
    return Described.made(
        new FilterList(operator, members.stream().map(Described::value).toList()), operator, members);
  }

  private Described<Filter> onRows(boolean skipping) {
    switch (dice.below(skipping ? 7 : 8)) {
      case 0, 1: {
        CompareOperator op = operator();
        Described<ByteArrayComparable> comparator = comparator(dice.key());
        return Described.made(new RowFilter(op, comparator.value()), op, comparator);
      }
      case 2: {
        byte[] prefix = dice.oneIn(6) ? new byte[dice.below(2)] : dice.word(reversed ? ",ac" : ",ac\377");
        return Described.made(new PrefixFilter(prefix), prefix);
      }
      case 3: {
        byte[] stop = dice.key();
        return Described.made(new InclusiveStopFilter(stop), stop);
      }
      case 4: {
        int size = dice.below(6);
        return Described.made(new PageFilter(size), size);
      }
      case 5: {
        float chance = dice.pick(-1f, 2f);
        return dice.oneIn(3) ? Described.made(new RandomRowFilter(chance), chance) : fuzzy();
      }
      case 6:
        return fuzzy();
      default:
        return ranges();
    }
  }

  private Described<Filter> fuzzy() {
    List<Pair<byte[], byte[]>> keys = dice.several(2, () -> {
      byte[] key = dice.word(reversed ? ",ac" : "\0,ac\377");
      byte[] mask = new byte[key.length];
      for (int i = 0; i < mask.length; i++) mask[i] = (byte) dice.below(2);
      return new Pair<>(key, mask);
    });
    Object[] shown = keys.stream()
        .map(key -> List.of(key.getFirst(), key.getSecond()))
        .toArray();
    return Described.made(new FuzzyRowFilter(keys), shown);
  }

  private Described<Filter> ranges() {
    MultiRowRangeFilter filter = new MultiRowRangeFilter(dice.several(3, () -> {
      byte[][] ends = {dice.key(), dice.key()};
      Arrays.sort(ends, Bytes.BYTES_COMPARATOR);
      boolean single = Arrays.equals(ends[0], ends[1]);
      byte[] start = dice.oneIn(8) ? null : ends[0];
      byte[] stop = dice.oneIn(8) && !reversed ? null : ends[1];
      return new RowRange(start, single || dice.coin(), stop, single || dice.coin());
    }));
    return Described.made(
        filter,
        filter.getRowRanges().stream()
            .map(r -> List.of(
                r.getStartRow(), r.isStartRowInclusive(), r.getStopRow(), r.isStopRowInclusive()))
            .toArray());
  }

  private Described<Filter> onOneColumn() {
    byte[] family = dice.family();
    byte[] qualifier = dice.qualifier();
    CompareOperator op = dice.pick(Arrays.copyOf(CompareOperator.values(), 6));
    Described<ByteArrayComparable> test =
        Arrays.equals(qualifier, Dice.COUNTER) ? numeric() : comparator(dice.text());
    boolean first = dice.coin();
    boolean second = dice.coin();
    Filter filter =
        switch (dice.below(6)) {
          case 0 -> new ColumnValueFilter(family, qualifier, op, test.value());
          case 1 -> new DependentColumnFilter(family, qualifier, first, op, second ? test.value() : null);
          case 2 -> new SingleColumnValueExcludeFilter(family, qualifier, op, test.value());
          default -> new SingleColumnValueFilter(family, qualifier, op, test.value());
        };
    if (filter instanceof SingleColumnValueFilter single) {
      single.setFilterIfMissing(first);
      single.setLatestVersionOnly(second);
    }
    return Described.made(filter, family, qualifier, op, test, first, second);
  }

  private Described<Filter> onCells() {
    CompareOperator op = operator();
    byte[] qualifier = dice.qualifier();
    int count = dice.below(5);
    boolean flag = dice.coin();
    Set<byte[]> qualifiers = new TreeSet<>(Bytes.BYTES_COMPARATOR);
    qualifiers.addAll(dice.several(3, dice::qualifier));
    switch (dice.below(15)) {
      case 0: {
        Described<ByteArrayComparable> comparator = comparator(dice.family());
        return Described.made(new FamilyFilter(op, comparator.value()), op, comparator);
      }
      case 1, 2: {
        Described<ByteArrayComparable> comparator = comparator(qualifier);
        return Described.made(new QualifierFilter(op, comparator.value()), op, comparator);
      }
      case 3, 4: {
        Described<ByteArrayComparable> comparator = comparator(dice.text());
        return Described.made(new ValueFilter(op, comparator.value()), op, comparator);
      }
      case 5:
        return Described.made(new ColumnPrefixFilter(qualifier), qualifier);
      case 6:
        return Described.made(new MultipleColumnPrefixFilter(qualifiers.toArray(byte[][]::new)), qualifiers);
      case 7: {
        byte[] min = dice.oneIn(4) ? null : qualifier;
        byte[] max = dice.oneIn(4) ? null : dice.qualifier();
        boolean maxInclusive = dice.coin();
        return Described.made(
            new ColumnRangeFilter(min, flag, max, maxInclusive), min, flag, max, maxInclusive);
      }
      case 8:
        return Described.made(new ColumnCountGetFilter(count), count);
      case 9: {
        int offset = dice.below(4);
        if (flag) return Described.made(new ColumnPaginationFilter(count, offset), count, offset);
        return Described.made(new ColumnPaginationFilter(count, qualifier), count, qualifier);
      }
      case 10:
        return Described.made(new FirstKeyOnlyFilter());
      case 11:
        return Described.made(new FirstKeyValueMatchingQualifiersFilter(qualifiers), qualifiers);
      case 12:
        return Described.made(new KeyOnlyFilter(flag), flag);
      default: {
        List<Long> timestamps = dice.several(4, dice::timestamp);
        return Described.made(new TimestampsFilter(timestamps, flag), timestamps, "canHint=" + flag);
      }
    }
  }

  private CompareOperator operator() {
    return dice.oneIn(30) ? CompareOperator.NO_OP : CompareOperator.values()[dice.below(6)];
  }

  private Described<ByteArrayComparable> comparator(byte[] value) {
    switch (dice.below(10)) {
      case 0, 1:
        return Described.made(new BinaryPrefixComparator(value), value);
      case 2: {
        BitComparator.BitwiseOp op = dice.pick(BitComparator.BitwiseOp.values());
        return Described.made(new BitComparator(value, op), value, op);
      }
      case 3: {
        String substring = dice.pick("", "X", "a", "q", ",", "\u00e9T");
        return dice.oneIn(5)
            ? Described.made(new NullComparator())
            : Described.made(new SubstringComparator(substring), Bytes.toBytes(substring));
      }
      case 4: {
        String pattern =
            dice.pick("^x", "y$", "^.$", "[a-q&&[^c]]", "^(a|,)+", "\\p{Lu}", "\\xff", "\u00e9t", "^\\W*$");
        int flags = dice.pick(0, 2, 8, 32, 66);
        RegexStringComparator regex = new RegexStringComparator(pattern, flags);
        String charset = dice.pick("UTF-8", "UTF-8", "ISO-8859-1");
        regex.setCharset(java.nio.charset.Charset.forName(charset));
        return Described.made(regex, Bytes.toBytes(pattern), flags, charset);
      }
      default:
        return Described.made(new BinaryComparator(value), value);
    }
  }

  /** These comparators need values of a known length. */
  private Described<ByteArrayComparable> numeric() {
    byte[] number = dice.number();
    int offset = dice.below(8);
    BigDecimal decimal = BigDecimal.valueOf(dice.below(30) - 10, dice.below(2));
    return switch (dice.below(4)) {
      case 0 -> Described.made(new BigDecimalComparator(decimal), decimal);
      case 1 -> Described.made(
          new BinaryComponentComparator(Arrays.copyOfRange(number, offset, 8), offset), number, offset);
      default -> Described.made(new LongComparator(Bytes.toLong(number)), number);
    };
  }
}
