package minke.spark;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import org.apache.hadoop.hbase.HConstants;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hbase.thirdparty.com.google.common.collect.BoundType;
import org.apache.hbase.thirdparty.com.google.common.collect.Range;
import org.apache.hbase.thirdparty.com.google.common.collect.RangeSet;
import org.apache.hbase.thirdparty.com.google.common.collect.TreeRangeSet;
import org.apache.spark.sql.sources.And;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.sources.Or;

/**
 * Finds ranges of row keys that hold every row for which the conditions are true. Each part of the key is narrowed on
 * its own; a part that has single values then becomes a prefix for the ranges of the next.
 */
final class KeyRanges {
    /** Bounds the product of several IN lists. Past it, the later parts of the key are left to Spark. */
    private static final int MAX_RANGES = 100_000;

    private final Mapping mapping;
    private final RowKey key;
    private final List<Set<Range<Bytes>>> valuesOfParts = new ArrayList<>();
    private final RangeSet<Bytes> keys = TreeRangeSet.create();

    private KeyRanges(Mapping mapping, Filter[] conditions) {
        this.mapping = mapping;
        this.key = mapping.key;
        long product = 1;
        for (Column part : key.parts) {
            Set<Range<Bytes>> values = allOf(part, conditions).asRanges();
            product *= values.size();
            if (product > MAX_RANGES && !valuesOfParts.isEmpty()) break;
            valuesOfParts.add(values);
        }
    }

    static RangeSet<Bytes> matching(Mapping mapping, Filter[] conditions) {
        KeyRanges ranges = new KeyRanges(mapping, conditions);
        ranges.addKeys(HConstants.EMPTY_BYTE_ARRAY, 0);
        // No row has the empty key, and as a stop it would mean the table's end.
        ranges.keys.remove(Range.lessThan(new Bytes(new byte[1])));
        return ranges.keys;
    }

    /** Whether the condition can rule out some keys. */
    static boolean narrows(Mapping mapping, Filter condition) {
        KeyRanges none = new KeyRanges(mapping, new Filter[0]);
        return Arrays.stream(mapping.key.parts)
                .anyMatch(part -> !none.allOf(part, condition).encloses(Range.all()));
    }

    private RangeSet<Bytes> allOf(Column part, Filter... conditions) {
        RangeSet<Bytes> values = TreeRangeSet.create(Collections.singleton(Range.all()));
        for (Filter condition : conditions) {
            values.removeAll(valuesOf(part, condition).complement());
        }
        return values;
    }

    private RangeSet<Bytes> valuesOf(Column part, Filter condition) {
        if (condition instanceof And) return allOf(part, ((And) condition).left(), ((And) condition).right());
        if (condition instanceof Or) {
            RangeSet<Bytes> values = valuesOf(part, ((Or) condition).left());
            values.addAll(valuesOf(part, ((Or) condition).right()));
            return values;
        }
        return Comparison.of(condition, mapping)
                .filter(comparison -> comparison.column == part)
                .map(StoredValues::matching)
                .orElseGet(() -> allOf(part));
    }

    private void addKeys(byte[] prefix, int index) {
        Column part = key.parts[index];
        for (Range<Bytes> values : valuesOfParts.get(index)) {
            byte[] from = values.hasLowerBound()
                    ? bound(values.lowerEndpoint(), values.lowerBoundType() == BoundType.OPEN)
                    : HConstants.EMPTY_BYTE_ARRAY;
            byte[] to = values.hasUpperBound()
                    ? bound(values.upperEndpoint(), values.upperBoundType() == BoundType.CLOSED)
                    : null;
            byte[] start = firstAtOrAbove(part, from);
            byte[] stop = to == null ? null : firstAtOrAbove(part, to);
            if (start == null || (stop != null && Bytes.compareTo(start, stop) >= 0)) continue;

            boolean isOneValue = to != null && Keys.isOneKey(from, to);
            if (isOneValue && key.isLast(part)) {
                byte[] whole = Bytes.add(prefix, laidOut(part, from));
                keys.add(Keys.range(whole, Keys.after(whole)));
            } else if (isOneValue && index + 1 < valuesOfParts.size()) {
                addKeys(Bytes.add(prefix, laidOut(part, from)), index + 1);
            } else {
                keys.add(Keys.range(
                        Bytes.add(prefix, start), stop == null ? Keys.afterPrefix(prefix) : Bytes.add(prefix, stop)));
            }
        }
    }

    private static byte[] bound(Bytes value, boolean liesAfterIt) {
        return liesAfterIt ? Keys.after(value.get()) : value.get();
    }

    private byte[] laidOut(Column part, byte[] value) {
        if (key.isTerminated(part)) return Keys.after(value);
        return part.width == Codec.VARIABLE ? value : Arrays.copyOf(value, part.width);
    }

    /** Where the keys begin whose part is at least {@code value}, counted from the part's start. Null if nowhere. */
    private byte[] firstAtOrAbove(Column part, byte[] value) {
        if (key.isTerminated(part)) {
            int zero = Bytes.indexOf(value, (byte) 0);
            return zero < 0 ? value : Keys.afterPrefix(Arrays.copyOf(value, zero + 1));
        }
        if (part.width == Codec.VARIABLE) return value;
        boolean looksPadded = part.holdsText() && value.length > 0 && value[value.length - 1] == 0;
        return looksPadded || value.length > part.width ? Keys.afterPrefix(Arrays.copyOf(value, part.width)) : value;
    }
}
