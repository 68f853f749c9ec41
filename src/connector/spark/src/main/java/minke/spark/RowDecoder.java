package minke.spark;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import org.apache.hadoop.hbase.Cell;
import org.apache.hadoop.hbase.CellUtil;
import org.apache.hadoop.hbase.client.Result;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.hbase.thirdparty.com.google.common.collect.Iterators;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.GenericInternalRow;
import org.apache.spark.sql.catalyst.util.ArrayBasedMapData;
import org.apache.spark.sql.catalyst.util.GenericArrayData;
import org.apache.spark.sql.catalyst.util.MapData;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReader;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;

/** Turns the rows of a slice into Spark's rows, on an executor. */
final class RowDecoder implements PartitionReaderFactory {
    private static final long serialVersionUID = 1;

    private static final int SHOWN_BYTES = 60;
    private static final String REMEDY = " If it is text, as the shell writes numbers, declare the column as text: "
            + "add TEXT after its place in hbase.columns.mapping, or \"encoding\": \"text\" in the catalog.";

    private final String table;
    private final RowKey key;
    private final Column[] columns;
    /** For each column, which part of the key it is. */
    private final int[] keyIndexes;

    /** The columns whose timestamps each make a row, or null. They are the mapping's, so any query sees the same rows. */
    private final Column[] versioned;

    RowDecoder(String table, Mapping mapping, Column[] columns, boolean splitsVersions) {
        this.table = table;
        key = mapping.key;
        versioned = splitsVersions ? mapping.stored() : null;
        this.columns = columns;
        keyIndexes = Arrays.stream(columns)
                .mapToInt(Arrays.asList(key.parts)::indexOf)
                .toArray();
    }

    @Override
    public PartitionReader<InternalRow> createReader(InputPartition slice) {
        Slice.Rows rows = ((Slice) slice).open();
        Iterator<Result> shown = versioned == null
                ? rows
                : Iterators.concat(Iterators.transform(rows, row -> Versions.split(row, versioned)));
        return new PartitionReader<InternalRow>() {
            private InternalRow current;

            @Override
            public boolean next() {
                current = shown.hasNext() ? decode(shown.next()) : null;
                return current != null;
            }

            @Override
            public InternalRow get() {
                return current;
            }

            @Override
            public void close() {
                rows.close();
            }
        };
    }

    private InternalRow decode(Result row) {
        byte[][] keyPieces = key.split(row.getRow());
        Object[] values = new Object[columns.length];
        for (int i = 0; i < columns.length; i++) {
            Column column = columns[i];
            if (column.isKey()) {
                values[i] = decodeKeyPart(row, column, keyPieces[keyIndexes[i]]);
            } else if (column.isFamily()) {
                values[i] = decodeFamily(row, column);
            } else {
                Cell cell = row.getColumnLatestCell(column.family, column.qualifier);
                values[i] = cell == null ? null : decodeCell(cell, column);
            }
        }
        return new GenericInternalRow(values);
    }

    private Object decodeKeyPart(Result row, Column part, byte[] piece) {
        try {
            return RowKey.decodePart(part, piece);
        } catch (RuntimeException e) {
            throw unreadable(row.getRow(), part, "the key", e);
        }
    }

    private MapData decodeFamily(Result row, Column column) {
        Codec qualifierCodec = column.qualifierCodec();
        List<Object> qualifiers = new ArrayList<>();
        List<Object> values = new ArrayList<>();
        Cell newest = null;
        for (Cell cell : row.rawCells()) {
            if (!column.holds(cell) || (newest != null && CellUtil.matchingQualifier(cell, newest))) continue;
            newest = cell;
            qualifiers.add(qualifierCodec.decode(CellUtil.cloneQualifier(cell)));
            values.add(decodeCell(cell, column));
        }
        return new ArrayBasedMapData(
                new GenericArrayData(qualifiers.toArray()), new GenericArrayData(values.toArray()));
    }

    private Object decodeCell(Cell cell, Column column) {
        byte[] value = CellUtil.cloneValue(cell);
        try {
            return column.codec.decode(value);
        } catch (RuntimeException e) {
            String place = Bytes.toString(column.family) + ":" + Bytes.toStringBinary(CellUtil.cloneQualifier(cell));
            String shown = Bytes.toStringBinary(value, 0, Math.min(value.length, SHOWN_BYTES));
            throw unreadable(CellUtil.cloneRow(cell), column, place + " = '" + shown + "'", e);
        }
    }

    private IllegalArgumentException unreadable(byte[] row, Column column, String source, RuntimeException cause) {
        boolean textMayHelp = column.codec instanceof BinaryCodec && !Codec.isRaw(column.type);
        // The cause is left out because Spark reports the innermost exception, which lacks the row and the remedy.
        return new IllegalArgumentException(String.format(
                "Cannot read column %s of row '%s' in table %s from %s: %s.%s",
                column.name, Bytes.toStringBinary(row), table, source, cause.getMessage(), textMayHelp ? REMEDY : ""));
    }
}
