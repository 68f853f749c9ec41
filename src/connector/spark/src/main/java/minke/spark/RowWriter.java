package minke.spark;

import java.io.IOException;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.hadoop.hbase.Cell;
import org.apache.hadoop.hbase.CellUtil;
import org.apache.hadoop.hbase.HConstants;
import org.apache.hadoop.hbase.client.Delete;
import org.apache.hadoop.hbase.client.Mutation;
import org.apache.hadoop.hbase.client.Put;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.util.MapData;
import org.apache.spark.sql.connector.write.DataWriter;
import org.apache.spark.sql.connector.write.DataWriterFactory;
import org.apache.spark.sql.connector.write.WriterCommitMessage;
import org.apache.spark.sql.connector.write.streaming.StreamingDataWriterFactory;
import org.apache.spark.sql.types.MapType;

/** Writes one task's rows. A task commits only after the servers have acknowledged all of them. */
final class RowWriter implements DataWriter<InternalRow> {
    /** Where one attempt's batches go. */
    interface Sink {
        void send(List<Mutation> batch) throws IOException;

        /** What the driver is told if Spark accepts the attempt. */
        default WriterCommitMessage receipt() {
            return null;
        }
    }

    interface SinkFactory extends Serializable {
        Sink open();
    }

    static final class Factory implements DataWriterFactory, StreamingDataWriterFactory {
        private static final long serialVersionUID = 1;

        private final SinkFactory sinks;
        private final RowKey key;
        private final Column[] columns;
        private final byte[] placeholderFamily;
        private final boolean keepsOnNull;
        private final long timestamp;
        private final long maxCellBytes;

        Factory(
                SinkFactory sinks,
                RowKey key,
                Column[] columns,
                String placeholderFamily,
                boolean keepsOnNull,
                long timestamp,
                long maxCellBytes) {
            this.sinks = sinks;
            this.key = key;
            this.columns = columns;
            this.placeholderFamily = Bytes.toBytes(placeholderFamily);
            this.keepsOnNull = keepsOnNull;
            this.timestamp = timestamp;
            this.maxCellBytes = maxCellBytes;
        }

        @Override
        public DataWriter<InternalRow> createWriter(int partition, long task) {
            return new RowWriter(this);
        }

        @Override
        public DataWriter<InternalRow> createWriter(int partition, long task, long epoch) {
            return new RowWriter(this);
        }
    }

    private static final long BUFFER_BYTES = 4 << 20;
    private static final int CELL_OVERHEAD_BYTES = 64;

    private final Factory plan;
    private final Sink sink;
    private final int[] keyFields;
    /**
     * Values by key, then by family and qualifier, with null for a delete. Rows of one key are merged here, because the
     * server gives a whole batch one timestamp, at which a delete would also hide a later put.
     */
    private final Map<Bytes, Map<List<Bytes>, byte[]>> buffer = new LinkedHashMap<>();

    private long bufferedBytes;

    private RowWriter(Factory plan) {
        this.plan = plan;
        sink = plan.sinks.open();
        keyFields = Arrays.stream(plan.key.parts)
                .mapToInt(Arrays.asList(plan.columns)::indexOf)
                .toArray();
    }

    @Override
    public void write(InternalRow row) throws IOException {
        byte[] key = plan.key.encode(
                Arrays.stream(keyFields).mapToObj(field -> valueOf(row, field)).toArray());
        Map<List<Bytes>, byte[]> cells = buffer.computeIfAbsent(new Bytes(key), unused -> new LinkedHashMap<>());
        for (int field = 0; field < plan.columns.length; field++) {
            Column column = plan.columns[field];
            if (column.isKey()) continue;
            Object value = valueOf(row, field);
            if (!column.isFamily()) {
                set(cells, key, column, column.qualifier, value);
            } else if (value != null) {
                setEntries(cells, key, column, (MapData) value);
            }
        }
        bufferedBytes += key.length + CELL_OVERHEAD_BYTES;
        if (bufferedBytes >= BUFFER_BYTES) flush();
    }

    private Object valueOf(InternalRow row, int field) {
        return row.isNullAt(field) ? null : row.get(field, plan.columns[field].type);
    }

    private void setEntries(Map<List<Bytes>, byte[]> cells, byte[] key, Column family, MapData map) {
        Codec qualifierCodec = family.qualifierCodec();
        Object[] qualifiers = map.keyArray().toObjectArray(((MapType) family.type).keyType());
        Object[] values = map.valueArray().toObjectArray(((MapType) family.type).valueType());
        for (int i = 0; i < values.length; i++) {
            set(cells, key, family, qualifierCodec.encode(qualifiers[i]), values[i]);
        }
    }

    private void set(Map<List<Bytes>, byte[]> cells, byte[] key, Column column, byte[] qualifier, Object value) {
        if (value == null && plan.keepsOnNull) return;
        byte[] bytes = value == null ? null : column.codec.encode(value);
        cells.put(Arrays.asList(new Bytes(column.family), new Bytes(qualifier)), bytes);
        bufferedBytes += key.length + qualifier.length + (bytes == null ? 0 : bytes.length) + CELL_OVERHEAD_BYTES;
    }

    private void flush() throws IOException {
        List<Mutation> batch = new ArrayList<>();
        buffer.forEach((key, cells) -> addMutations(batch, key.get(), cells));
        sink.send(batch);
        buffer.clear();
        bufferedBytes = 0;
    }

    private void addMutations(List<Mutation> batch, byte[] key, Map<List<Bytes>, byte[]> cells) {
        Put put = new Put(key, plan.timestamp);
        Delete delete = new Delete(key);
        cells.forEach((place, value) -> {
            if (value != null) {
                put.addColumn(place.get(0).get(), place.get(1).get(), value);
            } else {
                // Even a new table may hold a value by now, from an earlier batch, another task or another program.
                delete.addColumns(place.get(0).get(), place.get(1).get(), plan.timestamp);
            }
        });
        if (put.isEmpty()) put.addColumn(plan.placeholderFamily, Mapping.PLACEHOLDER, HConstants.EMPTY_BYTE_ARRAY);
        if (plan.maxCellBytes > 0) put.getFamilyCellMap().values().forEach(family -> family.forEach(this::checkSize));
        batch.add(put);
        // A Delete that names no column would delete the row.
        if (!delete.isEmpty()) batch.add(delete);
    }

    private void checkSize(Cell cell) {
        if (cell.getSerializedSize() > plan.maxCellBytes) {
            throw new IllegalArgumentException(String.format(
                    "A cell of row '%s' has more than the %s bytes that %s allows",
                    Bytes.toStringBinary(CellUtil.cloneRow(cell)), plan.maxCellBytes, Store.MAX_CELL_SETTING));
        }
    }

    @Override
    public WriterCommitMessage commit() throws IOException {
        if (!buffer.isEmpty()) flush();
        return sink.receipt();
    }

    @Override
    public void abort() {
        buffer.clear();
    }

    @Override
    public void close() {}
}
