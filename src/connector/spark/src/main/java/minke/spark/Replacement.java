package minke.spark;

import java.io.IOException;
import java.io.UncheckedIOException;
import org.apache.hadoop.hbase.client.TableDescriptorBuilder;
import org.apache.spark.sql.connector.write.WriterCommitMessage;

/**
 * Overwrites a table. Tasks stage their rows, those of the accepted attempts fill a draft, and the draft is swapped in
 * through a snapshot. Truncating first would lose the old rows to a job that fails, and all rows to a job that reads
 * the table which it overwrites.
 */
final class Replacement {
    final Staging staging;
    private final Store target;

    Replacement(Store target) {
        this.target = target;
        staging = new Staging(target);
    }

    /** If this fails, it leaves no table of its own behind, unless that may be the only copy of the rows. */
    void commit(WriterCommitMessage[] accepted) {
        Store draft = target.sibling("overwrite");
        try {
            draft.create(
                    TableDescriptorBuilder.copy(
                            draft.tableName(), target.withAdmin(admin -> admin.getDescriptor(target.tableName()))),
                    target.splitKeys());
            staging.copyTo(draft, accepted);
            staging.drop();
        } catch (Exception e) { // Scala throws its checked SparkException without declaring it.
            try {
                draft.drop();
                staging.drop();
            } catch (UncheckedIOException another) {
                e.addSuppressed(another);
            }
            throw e;
        }
        swapIn(draft);
    }

    void discard() {
        staging.drop();
    }

    private void swapIn(Store draft) {
        String snapshot = draft.tableName().toString().replace(':', '_');
        target.withAdmin(admin -> {
            try {
                admin.snapshot(snapshot, draft.tableName());
                target.drop();
                admin.cloneSnapshot(snapshot, target.tableName());
            } catch (IOException | UncheckedIOException e) {
                throw new IOException(
                        "Could not replace " + target.tableName() + ". The new rows are in the table "
                                + draft.tableName(),
                        e);
            }
            admin.deleteSnapshot(snapshot);
            return null;
        });
        draft.drop();
    }
}
