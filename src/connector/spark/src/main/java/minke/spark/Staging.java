package minke.spark;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.hadoop.hbase.Cell;
import org.apache.hadoop.hbase.client.ColumnFamilyDescriptorBuilder;
import org.apache.hadoop.hbase.client.Get;
import org.apache.hadoop.hbase.client.Mutation;
import org.apache.hadoop.hbase.client.Put;
import org.apache.hadoop.hbase.client.Result;
import org.apache.hadoop.hbase.client.Table;
import org.apache.hadoop.hbase.client.TableDescriptorBuilder;
import org.apache.hadoop.hbase.shaded.protobuf.ProtobufUtil;
import org.apache.hadoop.hbase.shaded.protobuf.generated.ClientProtos.MutationProto;
import org.apache.hadoop.hbase.shaded.protobuf.generated.ClientProtos.MutationProto.MutationType;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.spark.SparkContext;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.connector.write.WriterCommitMessage;

/**
 * A table in which each attempt of a task keeps its batches apart from all others. An attempt cannot know whether Spark
 * will accept it, and one that dies cannot take its rows back, so only the driver can choose whose batches count.
 *
 * <pre>
 * row   := attemptId:16 batchNumber:i32
 * cells := the batch's mutations as delimited messages, cut into pieces that are numbered by their qualifiers
 * </pre>
 */
final class Staging implements Serializable {
    private static final long serialVersionUID = 1;

    private static final byte[] FAMILY = Bytes.toBytes("b");
    /** Far below the usual limits on a cell's size. */
    private static final int PIECE_BYTES = 256 << 10;

    private static final int MAX_REGIONS = 16;

    private final Store store;

    /** Creates the table, with about as many regions as the target has, so that it loads as many servers. */
    Staging(Store target) {
        store = target.sibling("staged");
        int regions = Math.min(MAX_REGIONS, target.splitKeys().length + 1);
        store.create(
                TableDescriptorBuilder.newBuilder(store.tableName())
                        .setColumnFamily(ColumnFamilyDescriptorBuilder.of(FAMILY))
                        .build(),
                IntStream.range(1, regions)
                        .mapToObj(region -> new byte[] {(byte) (256 * region / regions)})
                        .toArray(byte[][]::new));
    }

    /** Called on an executor. */
    Attempt newAttempt() {
        return new Attempt(store);
    }

    /** Runs a Spark job that applies the batches of these attempts. Its tasks only copy, so they may run twice. */
    void copyTo(Store destination, WriterCommitMessage[] accepted) {
        List<Attempt> attempts = Arrays.stream(accepted)
                .map(Attempt.class::cast)
                .filter(attempt -> attempt.batches > 0)
                .collect(Collectors.toList());
        if (attempts.isEmpty()) return;
        JavaSparkContext.fromSparkContext(SparkContext.getOrCreate())
                .parallelize(attempts, attempts.size())
                .foreach(attempt -> {
                    for (int number = 0; number < attempt.batches; number++) destination.apply(attempt.read(number));
                });
    }

    void drop() {
        store.drop();
    }

    /** The batches of one attempt. It is also the message by which Spark tells the driver that it was accepted. */
    static final class Attempt implements RowWriter.Sink, WriterCommitMessage {
        private static final long serialVersionUID = 1;

        private final Store store;
        private final UUID id = UUID.randomUUID();
        private int batches;

        private Attempt(Store store) {
            this.store = store;
        }

        @Override
        public void send(List<Mutation> batch) throws IOException {
            ByteArrayOutputStream out = new ByteArrayOutputStream();
            for (Mutation mutation : batch) {
                ProtobufUtil.toMutation(mutation instanceof Put ? MutationType.PUT : MutationType.DELETE, mutation)
                        .writeDelimitedTo(out);
            }
            byte[] bytes = out.toByteArray();
            Put put = new Put(rowOf(batches));
            for (int at = 0; at < bytes.length; at += PIECE_BYTES) {
                byte[] piece = Arrays.copyOfRange(bytes, at, Math.min(bytes.length, at + PIECE_BYTES));
                put.addColumn(FAMILY, Bytes.toBytes(at / PIECE_BYTES), piece);
            }
            store.apply(Collections.singletonList(put));
            batches++;
        }

        @Override
        public WriterCommitMessage receipt() {
            return this;
        }

        private List<Mutation> read(int number) throws IOException {
            Result row;
            try (Table table = store.open()) {
                row = table.get(new Get(rowOf(number)).setCacheBlocks(false));
            }
            if (row.isEmpty()) throw new IOException("A batch of rows is missing from " + store.tableName());
            ByteArrayOutputStream joined = new ByteArrayOutputStream();
            for (Cell piece : row.rawCells()) {
                joined.write(piece.getValueArray(), piece.getValueOffset(), piece.getValueLength());
            }
            InputStream in = new ByteArrayInputStream(joined.toByteArray());
            List<Mutation> batch = new ArrayList<>();
            while (in.available() > 0) batch.add(ProtobufUtil.toMutation(MutationProto.parseDelimitedFrom(in)));
            return batch;
        }

        private byte[] rowOf(int number) {
            return Bytes.add(
                    Bytes.toBytes(id.getMostSignificantBits()),
                    Bytes.toBytes(id.getLeastSignificantBits()),
                    Bytes.toBytes(number));
        }
    }
}
