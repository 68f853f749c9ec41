package minke.spark;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.apache.spark.sql.catalyst.CatalystTypeConverters;
import org.apache.spark.sql.sources.EqualNullSafe;
import org.apache.spark.sql.sources.EqualTo;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.sources.GreaterThan;
import org.apache.spark.sql.sources.GreaterThanOrEqual;
import org.apache.spark.sql.sources.In;
import org.apache.spark.sql.sources.LessThan;
import org.apache.spark.sql.sources.LessThanOrEqual;
import org.apache.spark.sql.sources.StringStartsWith;

/** One of Spark's conditions that compares a column with constants. It holds if it does for any of them. */
final class Comparison {
    enum Operator {
        EQUAL,
        LESS,
        LESS_OR_EQUAL,
        GREATER,
        GREATER_OR_EQUAL,
        STARTS_WITH
    }

    /** HBase's client throws when it looks for the region of a key near or past the limit of 32,767 bytes. */
    private static final int MAX_CONSTANT_BYTES = 8192;

    final Column column;
    final Operator operator;
    /** In Spark's internal form, and without nulls, which match nothing. */
    final List<Object> values;

    private Comparison(Column column, Operator operator, List<Object> values) {
        this.column = column;
        this.operator = operator;
        this.values = values;
    }

    static Optional<Comparison> of(Filter filter, Mapping mapping) {
        return subjectOf(filter, mapping).map(column -> translate(filter, column));
    }

    /** The one whole column that a condition speaks of. Spark quotes odd names, so a bare dot leads into a struct. */
    static Optional<Column> subjectOf(Filter filter, Mapping mapping) {
        String[][] references = filter.v2references();
        return references.length == 1 && references[0].length == 1 ? mapping.find(references[0][0]) : Optional.empty();
    }

    /** Null for a condition of any other kind. */
    private static Comparison translate(Filter filter, Column column) {
        if (filter instanceof In) return compare(column, Operator.EQUAL, ((In) filter).values());
        if (filter instanceof EqualTo) return compare(column, Operator.EQUAL, ((EqualTo) filter).value());
        if (filter instanceof LessThan) return compare(column, Operator.LESS, ((LessThan) filter).value());
        if (filter instanceof GreaterThan) return compare(column, Operator.GREATER, ((GreaterThan) filter).value());
        if (filter instanceof LessThanOrEqual) {
            return compare(column, Operator.LESS_OR_EQUAL, ((LessThanOrEqual) filter).value());
        }
        if (filter instanceof GreaterThanOrEqual) {
            return compare(column, Operator.GREATER_OR_EQUAL, ((GreaterThanOrEqual) filter).value());
        }
        if (filter instanceof StringStartsWith) {
            return compare(column, Operator.STARTS_WITH, ((StringStartsWith) filter).value());
        }
        if (filter instanceof EqualNullSafe && ((EqualNullSafe) filter).value() != null) {
            return compare(column, Operator.EQUAL, ((EqualNullSafe) filter).value());
        }
        return null;
    }

    /** Null if the stored bytes cannot be trusted to give the same answer. */
    private static Comparison compare(Column column, Operator operator, Object... constants) {
        // Text has many spellings of one number, and does not sort as numbers do.
        if (column.isFamily() || !(column.codec instanceof BinaryCodec)) return null;
        List<Object> values = new ArrayList<>();
        for (Object constant : constants) {
            // On its way here an invalid byte of a string has turned into U+FFFD, and no longer equals the stored one.
            if (constant instanceof String && ((String) constant).indexOf('\uFFFD') >= 0) return null;
            if (constant != null) values.add(CatalystTypeConverters.convertToCatalyst(constant));
        }
        if (values.stream().anyMatch(value -> column.codec.encode(value).length > MAX_CONSTANT_BYTES)) return null;
        return new Comparison(column, operator, values);
    }
}
