package minke.spark;

import java.io.Serializable;
import java.util.Arrays;
import java.util.Objects;
import java.util.stream.Stream;
import org.apache.hadoop.hbase.CellUtil;
import org.apache.hadoop.hbase.HConstants;
import org.apache.hadoop.hbase.client.Put;
import org.apache.hadoop.hbase.client.Result;
import org.apache.hadoop.hbase.util.Bytes;

/** A row that can be cached, shuffled and collected with any of Spark's serializers. Strings are UTF-8. */
public final class MinkeRow implements Serializable {
    private static final long serialVersionUID = 1;

    /** One version of one column. */
    public static final class Cell implements Serializable {
        private static final long serialVersionUID = 1;

        private final byte[] family;
        private final byte[] qualifier;
        private final long timestamp;
        private final byte[] value;

        private Cell(byte[] family, byte[] qualifier, long timestamp, byte[] value) {
            this.family = family;
            this.qualifier = qualifier;
            this.timestamp = timestamp;
            this.value = Objects.requireNonNull(value, "A cell's value cannot be null");
        }

        public byte[] family() {
            return family;
        }

        public byte[] qualifier() {
            return qualifier;
        }

        /** Long.MAX_VALUE for a cell that the server has yet to stamp. */
        public long timestamp() {
            return timestamp;
        }

        public byte[] value() {
            return value;
        }

        private boolean isAt(byte[] otherFamily, byte[] otherQualifier) {
            return Arrays.equals(family, otherFamily) && Arrays.equals(qualifier, otherQualifier);
        }

        @Override
        public boolean equals(Object other) {
            if (!(other instanceof Cell)) return false;
            Cell cell = (Cell) other;
            return cell.isAt(family, qualifier) && cell.timestamp == timestamp && Arrays.equals(cell.value, value);
        }

        @Override
        public int hashCode() {
            return Arrays.deepHashCode(new Object[] {family, qualifier, timestamp, value});
        }

        @Override
        public String toString() {
            return Bytes.toStringBinary(family) + ":" + Bytes.toStringBinary(qualifier) + "="
                    + Bytes.toStringBinary(value);
        }
    }

    private final byte[] key;
    private final Cell[] cells;

    public MinkeRow(byte[] key) {
        this(key, new Cell[0]);
    }

    public MinkeRow(String key) {
        this(Bytes.toBytes(key));
    }

    private MinkeRow(byte[] key, Cell[] cells) {
        this.key = key;
        this.cells = cells;
    }

    static MinkeRow of(Result result) {
        return new MinkeRow(
                result.getRow(),
                Arrays.stream(result.rawCells())
                        .map(cell -> new Cell(
                                CellUtil.cloneFamily(cell),
                                CellUtil.cloneQualifier(cell),
                                cell.getTimestamp(),
                                CellUtil.cloneValue(cell)))
                        .toArray(Cell[]::new));
    }

    Put toPut() {
        if (cells.length == 0) {
            throw new IllegalArgumentException("Row '" + Bytes.toStringBinary(key) + "' has no cell to save");
        }
        Put put = new Put(key);
        for (Cell cell : cells) put.addColumn(cell.family, cell.qualifier, cell.timestamp, cell.value);
        return put;
    }

    public byte[] key() {
        return key;
    }

    public String keyString() {
        return Bytes.toString(key);
    }

    public Cell[] cells() {
        return cells.clone();
    }

    /** The newest value of a column, or null. */
    public byte[] get(byte[] family, byte[] qualifier) {
        for (Cell cell : cells) {
            if (cell.isAt(family, qualifier)) return cell.value;
        }
        return null;
    }

    public byte[] get(String family, String qualifier) {
        return get(Bytes.toBytes(family), Bytes.toBytes(qualifier));
    }

    public String getString(String family, String qualifier) {
        return Bytes.toString(get(family, qualifier));
    }

    /** A copy of this row in which the column has this value. */
    public MinkeRow set(byte[] family, byte[] qualifier, byte[] value) {
        Stream<Cell> others = Arrays.stream(cells).filter(cell -> !cell.isAt(family, qualifier));
        Cell cell = new Cell(family, qualifier, HConstants.LATEST_TIMESTAMP, value);
        return new MinkeRow(key, Stream.concat(others, Stream.of(cell)).toArray(Cell[]::new));
    }

    public MinkeRow set(String family, String qualifier, byte[] value) {
        return set(Bytes.toBytes(family), Bytes.toBytes(qualifier), value);
    }

    public MinkeRow set(String family, String qualifier, String value) {
        return set(family, qualifier, Bytes.toBytes(value));
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof MinkeRow
                && Arrays.equals(key, ((MinkeRow) other).key)
                && Arrays.equals(cells, ((MinkeRow) other).cells);
    }

    @Override
    public int hashCode() {
        return Arrays.deepHashCode(new Object[] {key, cells});
    }

    @Override
    public String toString() {
        return Bytes.toStringBinary(key) + " " + Arrays.toString(cells);
    }
}
