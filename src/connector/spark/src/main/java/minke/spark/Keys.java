package minke.spark;

import java.math.BigInteger;
import java.util.Arrays;
import org.apache.hadoop.hbase.HConstants;
import org.apache.hadoop.hbase.client.Scan;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hbase.thirdparty.com.google.common.collect.Range;

/** Arithmetic on row keys. A range of keys includes its start and not its stop, and may lack the stop. */
final class Keys {
    static final Bytes FIRST = new Bytes(HConstants.EMPTY_BYTE_ARRAY);

    private Keys() {}

    /** From {@code start} on; a null {@code stop} leaves the end open. */
    static Range<Bytes> range(byte[] start, byte[] stop) {
        return stop == null ? Range.atLeast(new Bytes(start)) : Range.closedOpen(new Bytes(start), new Bytes(stop));
    }

    static Range<Bytes> withPrefix(byte[] prefix) {
        return range(prefix, afterPrefix(prefix));
    }

    /** The least key that is greater than {@code key}. */
    static byte[] after(byte[] key) {
        return Arrays.copyOf(key, key.length + 1);
    }

    /** The least key that is greater than all that start with {@code prefix}, or null if there is none. */
    static byte[] afterPrefix(byte[] prefix) {
        int length = prefix.length;
        while (length > 0 && prefix[length - 1] == (byte) 0xff) length--;
        if (length == 0) return null;
        byte[] next = Arrays.copyOf(prefix, length);
        next[length - 1]++;
        return next;
    }

    static byte[] start(Range<Bytes> range) {
        return range.lowerEndpoint().get();
    }

    /** Empty for an open end, as a Scan takes it. */
    static byte[] stop(Range<Bytes> range) {
        return range.hasUpperBound() ? range.upperEndpoint().get() : HConstants.EMPTY_END_ROW;
    }

    static boolean isOneKey(byte[] start, byte[] stop) {
        return Bytes.equals(after(start), stop);
    }

    static boolean isOneKey(Range<Bytes> range) {
        return isOneKey(start(range), stop(range));
    }

    static Scan scan(Range<Bytes> range) {
        return new Scan().withStartRow(start(range)).withStopRow(stop(range));
    }

    /** A key about halfway: above {@code low}, and not above {@code high}, which must be the greater. */
    static byte[] between(byte[] low, byte[] high) {
        int length = Math.max(low.length, high.length);
        BigInteger sum =
                new BigInteger(1, Arrays.copyOf(low, length)).add(new BigInteger(1, Arrays.copyOf(high, length)));
        byte[] middle = Bytes.tail(Bytes.padHead(sum.shiftRight(1).toByteArray(), length), length);
        return Bytes.compareTo(middle, low) > 0 && Bytes.compareTo(middle, high) <= 0 ? middle : high;
    }
}
