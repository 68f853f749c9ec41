package minke.spark;

import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.apache.hadoop.hbase.CompareOperator;
import org.apache.hadoop.hbase.client.Scan;
import org.apache.hadoop.hbase.filter.BinaryComparator;
import org.apache.hadoop.hbase.filter.BinaryPrefixComparator;
import org.apache.hadoop.hbase.filter.ByteArrayComparable;
import org.apache.hadoop.hbase.filter.FamilyFilter;
import org.apache.hadoop.hbase.filter.FilterList;
import org.apache.hadoop.hbase.filter.FirstKeyOnlyFilter;
import org.apache.hadoop.hbase.filter.KeyOnlyFilter;
import org.apache.hadoop.hbase.filter.MultipleColumnPrefixFilter;
import org.apache.hadoop.hbase.filter.SingleColumnValueFilter;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.sources.IsNotNull;

/** Asks the server for fewer cells and rows, but never for fewer than the query needs. */
final class CellSelection {
    private CellSelection() {}

    /** Limits a scan of all cells to these columns, of the rows that may meet all the conditions. */
    static Scan narrow(Scan scan, Mapping mapping, Column[] columns, Filter[] conditions) {
        List<Column> stored =
                Arrays.stream(columns).filter(column -> !column.isKey()).collect(Collectors.toList());
        if (stored.isEmpty()) return scan.setFilter(keysOnly());

        // Naming columns is quickest, but drops the rows that have none of them. That is right only if a condition
        // would drop those rows too.
        boolean needsACell =
                Arrays.stream(conditions).anyMatch(condition -> stored.contains(cellRequiredBy(condition, mapping)));
        if (!needsACell) return scan.setFilter(columnsAndFirstCell(stored));

        stored.stream()
                .filter(column -> !column.isFamily())
                .forEach(column -> scan.addColumn(column.family, column.qualifier));
        stored.stream().filter(Column::isFamily).forEach(column -> scan.addFamily(column.family));
        FilterList tests = new FilterList(FilterList.Operator.MUST_PASS_ALL);
        for (Filter condition : conditions) {
            testable(condition, mapping)
                    .filter(test -> stored.contains(test.column))
                    .ifPresent(test -> tests.addFilter(valueFilter(test)));
        }
        return tests.size() == 0 ? scan : scan.setFilter(tests);
    }

    static boolean uses(Mapping mapping, Filter condition) {
        return cellRequiredBy(condition, mapping) != null;
    }

    static FilterList keysOnly() {
        return new FilterList(new FirstKeyOnlyFilter(), new KeyOnlyFilter());
    }

    /** The column without whose cell the condition cannot be true, or null. */
    private static Column cellRequiredBy(Filter condition, Mapping mapping) {
        Optional<Column> column = condition instanceof IsNotNull
                ? Comparison.subjectOf(condition, mapping)
                : testable(condition, mapping).map(comparison -> comparison.column);
        return column.filter(found -> found.qualifier != null).orElse(null);
    }

    /** Numbers are not tested on the server: it would silently drop a value of the wrong width, which is an error. */
    private static Optional<Comparison> testable(Filter condition, Mapping mapping) {
        return Comparison.of(condition, mapping)
                .filter(comparison -> !comparison.column.isKey()
                        && Codec.isRaw(comparison.column.type)
                        && comparison.values.size() == 1);
    }

    private static SingleColumnValueFilter valueFilter(Comparison comparison) {
        Column column = comparison.column;
        byte[] value = column.codec.encode(comparison.values.get(0));
        boolean isPrefix = comparison.operator == Comparison.Operator.STARTS_WITH;
        CompareOperator operator =
                isPrefix ? CompareOperator.EQUAL : CompareOperator.valueOf(comparison.operator.name());
        ByteArrayComparable comparator = isPrefix ? new BinaryPrefixComparator(value) : new BinaryComparator(value);
        SingleColumnValueFilter filter =
                new SingleColumnValueFilter(column.family, column.qualifier, operator, comparator);
        filter.setFilterIfMissing(true);
        return filter;
    }

    /** The first cell shows that a row exists, even if all its chosen columns are null. */
    private static FilterList columnsAndFirstCell(List<Column> columns) {
        FilterList any = new FilterList(FilterList.Operator.MUST_PASS_ONE, new FirstKeyOnlyFilter());
        Set<byte[]> qualifiers = new TreeSet<>(Bytes.BYTES_COMPARATOR);
        for (Column column : columns) {
            if (column.isFamily()) {
                any.addFilter(new FamilyFilter(CompareOperator.EQUAL, new BinaryComparator(column.family)));
            } else {
                qualifiers.add(column.qualifier);
            }
        }
        if (!qualifiers.isEmpty()) any.addFilter(new MultipleColumnPrefixFilter(qualifiers.toArray(new byte[0][])));
        return any;
    }
}
