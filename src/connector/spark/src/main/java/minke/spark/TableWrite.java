package minke.spark;

import java.util.Arrays;
import java.util.Collections;
import java.util.Set;
import org.apache.hadoop.hbase.HConstants;
import org.apache.spark.sql.connector.write.BatchWrite;
import org.apache.spark.sql.connector.write.DataWriterFactory;
import org.apache.spark.sql.connector.write.PhysicalWriteInfo;
import org.apache.spark.sql.connector.write.SupportsTruncate;
import org.apache.spark.sql.connector.write.Write;
import org.apache.spark.sql.connector.write.WriteBuilder;
import org.apache.spark.sql.connector.write.WriterCommitMessage;
import org.apache.spark.sql.connector.write.streaming.StreamingDataWriterFactory;
import org.apache.spark.sql.connector.write.streaming.StreamingWrite;
import org.apache.spark.sql.internal.connector.SupportsStreamingUpdateAsAppend;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.StructType;

/** Plans a write on the driver, for a batch or for each step of a stream. */
final class TableWrite implements SupportsTruncate, SupportsStreamingUpdateAsAppend {
    /** For a table that is created for nothing but keys. */
    private static final String DEFAULT_FAMILY = "f";

    private final Store store;
    private final Mapping mapping;
    private final Column[] columns;
    private final boolean keepsOnNull;
    private final long timestamp;
    private final long maxCellBytes;
    private boolean overwrites;
    private Replacement replacement;

    TableWrite(Options options, Mapping mapping, StructType schema) {
        this.mapping = mapping;
        keepsOnNull = options.keepsOnNull();
        timestamp = options.writeTimestamp().orElse(HConstants.LATEST_TIMESTAMP);
        store = options.output();
        maxCellBytes = store.maxCellBytes();
        columns = mapping.columnsOf(schema.fieldNames());
        for (Column part : mapping.key.parts) {
            if (!Arrays.asList(columns).contains(part)) {
                throw new IllegalArgumentException("The DataFrame lacks the key column " + part.name);
            }
        }
        // Spark casts the columns of a batch to the table's types, but not those of a stream.
        for (int i = 0; i < columns.length; i++) {
            DataType given = schema.fields()[i].dataType();
            if (!given.catalogString().equalsIgnoreCase(columns[i].type.catalogString())) {
                throw new IllegalArgumentException("Column " + columns[i].name + " is " + given.sql()
                        + ", but is mapped as " + columns[i].type.sql() + ": cast it");
            }
        }
    }

    @Override
    public WriteBuilder truncate() {
        overwrites = true;
        return this;
    }

    @Override
    public Write build() {
        return new Write() {
            @Override
            public BatchWrite toBatch() {
                return new AsBatch();
            }

            @Override
            public StreamingWrite toStreaming() {
                return new AsStream();
            }
        };
    }

    private RowWriter.Factory begin() {
        Set<String> families = mapping.families();
        store.createIfMissing(families.isEmpty() ? Collections.singleton(DEFAULT_FAMILY) : families);
        store.requireFamilies(families);
        String placeholderFamily =
                (families.isEmpty() ? store.families() : families).iterator().next();
        replacement = overwrites ? new Replacement(store) : null;
        RowWriter.SinkFactory sinks = overwrites ? replacement.staging::newAttempt : directlyTo(store);
        return new RowWriter.Factory(
                sinks, mapping.key, columns, placeholderFamily, keepsOnNull, timestamp, maxCellBytes);
    }

    private static RowWriter.SinkFactory directlyTo(Store store) {
        return () -> store::apply;
    }

    private void commit(WriterCommitMessage[] accepted) {
        Replacement finished = replacement;
        // Spark aborts after a failed commit, which has cleaned up as far as is safe.
        replacement = null;
        if (finished != null) finished.commit(accepted);
    }

    private void abort() {
        if (replacement != null) replacement.discard();
        replacement = null;
    }

    private final class AsBatch implements BatchWrite {
        @Override
        public DataWriterFactory createBatchWriterFactory(PhysicalWriteInfo info) {
            return begin();
        }

        @Override
        public boolean useCommitCoordinator() {
            return false;
        }

        @Override
        public void commit(WriterCommitMessage[] messages) {
            TableWrite.this.commit(messages);
        }

        @Override
        public void abort(WriterCommitMessage[] messages) {
            TableWrite.this.abort();
        }
    }

    private final class AsStream implements StreamingWrite {
        @Override
        public StreamingDataWriterFactory createStreamingWriterFactory(PhysicalWriteInfo info) {
            return begin();
        }

        @Override
        public void commit(long epoch, WriterCommitMessage[] messages) {
            TableWrite.this.commit(messages);
        }

        @Override
        public void abort(long epoch, WriterCommitMessage[] messages) {
            TableWrite.this.abort();
        }
    }
}
