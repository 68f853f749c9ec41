package minke.spark;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.hadoop.hbase.TableName;
import org.apache.spark.sql.SparkSession;

/** The options of a read or a write, in levels: the session's defaults, and then its own. */
final class Options {
    /** What {@link MinkeSource#keyPrefix} has Spark put before the name of a default. */
    static final String DEFAULT_MARK = ".";

    private static final String CATALOG = "catalog";
    private static final String COLUMNS = "hbase.columns.mapping";
    private static final String INPUT_TABLE = "hbase.mapreduce.inputtable";
    private static final String OUTPUT_TABLE = "hbase.mapred.outputtable";

    /** Options of other connectors that change the answer, so that ignoring them would give wrong rows. */
    private static final Pattern UNSUPPORTED = Pattern.compile(
            "hbase\\.spark\\.query\\.(encoder|timerange\\.(?!start$|end$).*)"
                    + "|spark\\.bigtable\\.read\\.row\\.filters|(version|timestamp)AsOf",
            Pattern.CASE_INSENSITIVE);

    /** The address of the output as a URI, which the client in this jar cannot follow. */
    private static final Pattern OUTPUT_CLUSTER = Pattern.compile("(?i)hbase\\.mapred\\.outputcluster");

    /** An option that was given, under the one of its names that was used. */
    static final class Given {
        final String name;
        final String value;

        private Given(String name, String value) {
            this.name = name;
            this.value = value;
        }

        long wholeNumber(long least) {
            try {
                long number = Long.parseLong(value.trim());
                if (number >= least) return number;
            } catch (NumberFormatException e) {
                // Refused below.
            }
            throw refusal(least > 0 ? "a positive number" : "a whole number that is not negative");
        }

        /** The choice that the value is, in any case. */
        String oneOf(String... choices) {
            return Arrays.stream(choices)
                    .filter(value::equalsIgnoreCase)
                    .findFirst()
                    .orElseThrow(() -> refusal(String.join(" or ", choices)));
        }

        private IllegalArgumentException refusal(String expected) {
            return new IllegalArgumentException("The option " + name + " is " + expected + ", not " + value);
        }
    }

    private final Map<String, String> properties;
    /** The most specific comes first. */
    private final List<Source> levels = new ArrayList<>();

    /** Kept from its first use on, so that a DataFrame stays with its cluster when the session's settings change. */
    private ClientSettings settings;

    private Store input;
    private Store output;

    Options(Map<String, String> properties) {
        this.properties = properties;
        Source all = new Source("the options", true, properties);
        addLevel(all.under(DEFAULT_MARK, "spark.datasource.minke.*"));
        addLevel(all.only(name -> !name.startsWith(DEFAULT_MARK)));
    }

    private void addLevel(Source level) {
        levels.add(0, level);
        refuse(UNSUPPORTED);
    }

    /** With the options that one statement adds to those of a view, as {@code writeTo(view).option(...)} does. */
    Options then(Map<String, String> statement) {
        Source known = new Source("the options", true, properties);
        Source added = new Source("the statement's options", true, statement);
        if (added.values.entrySet().stream()
                .allMatch(option -> option.getValue().equals(known.get(option.getKey())))) {
            return this;
        }
        for (String name : Arrays.asList(CATALOG, COLUMNS)) {
            if (added.get(name) != null && !added.get(name).equals(known.get(name))) {
                throw new IllegalArgumentException("The option " + name + " cannot change the columns of a view");
            }
        }
        Options more = new Options(properties);
        more.addLevel(added);
        more.settings = settings().then(added);
        return more;
    }

    void refuse(Pattern names) {
        for (Source level : levels) {
            for (String name : level.values.keySet()) {
                if (names.matcher(name).matches()) {
                    throw new IllegalArgumentException("Minke does not support the option " + name);
                }
            }
        }
    }

    /** An option with several names, from the most specific level that gives it. */
    Optional<Given> find(String... names) {
        return levels.stream()
                .map(level -> find(level, UnaryOperator.identity(), names))
                .filter(Optional::isPresent)
                .findFirst()
                .orElse(Optional.empty());
    }

    private static Optional<Given> find(Source level, UnaryOperator<String> normalize, String... names) {
        List<Given> found = Arrays.stream(names)
                .filter(level.values::containsKey)
                .map(name -> new Given(name, normalize.apply(level.get(name))))
                .collect(Collectors.toList());
        for (Given other : found) {
            Given first = found.get(0);
            if (!other.value.equals(first.value)) {
                throw new IllegalArgumentException(String.format(
                        "The options %s (%s) and %s (%s) conflict: give only one",
                        first.name, first.value, other.name, other.value));
            }
        }
        return found.stream().findFirst();
    }

    Optional<Mapping> mapping() {
        for (Source level : levels) {
            if (level.get(CATALOG) != null && level.get(COLUMNS) != null) {
                throw new IllegalArgumentException("Give the option " + CATALOG + " or " + COLUMNS + ", not both");
            }
            if (level.get(CATALOG) != null) return Optional.of(new Catalog(level.get(CATALOG)).mapping());
            if (level.get(COLUMNS) != null) return Optional.of(ColumnList.parse(level.get(COLUMNS)));
        }
        return Optional.empty();
    }

    /** Whether a write may go to another table or cluster than a read. */
    boolean hasTwoSides() {
        return settings().hasOutputSide()
                || levels.stream().anyMatch(level -> level.get(INPUT_TABLE, OUTPUT_TABLE) != null);
    }

    /** The table to read, at an address that has been seen to answer. */
    synchronized Store input() {
        if (input == null) input = settings().reach(requireTable(INPUT_TABLE));
        return input;
    }

    synchronized Store output() {
        refuse(OUTPUT_CLUSTER);
        if (output == null) {
            output = hasTwoSides() ? settings().forWriting().reach(requireTable(OUTPUT_TABLE)) : input();
        }
        return output;
    }

    private synchronized ClientSettings settings() {
        if (settings == null) {
            List<Source> leastFirst = new ArrayList<>(levels);
            Collections.reverse(leastFirst);
            ClientSettings all = ClientSettings.of(SparkSession.active());
            for (Source level : leastFirst) all = all.then(level);
            settings = all;
        }
        return settings;
    }

    /** What Spark's plans call the table, before it is known whether it will be read or written. */
    String tableLabel() {
        return table().orElseGet(() -> table(INPUT_TABLE).orElseGet(() -> requireTable(OUTPUT_TABLE)));
    }

    private String requireTable(String nameOnThisSide) {
        return table(nameOnThisSide)
                .orElseThrow(() -> new IllegalArgumentException("Name the table, with option(\"table\", NAME)"));
    }

    /** An option overrides the catalog beside it, so that one catalog can describe several tables. */
    private Optional<String> table(String... moreNames) {
        for (Source level : levels) {
            List<String> names = new ArrayList<>(Arrays.asList("table", "hbase.table"));
            Collections.addAll(names, moreNames);
            // A program may pass a folder, because other sinks need one.
            boolean isNamed = level.get(names.toArray(new String[0])) != null;
            if (!isNamed || !level.values.getOrDefault("path", "").contains("/")) names.add("path");
            Optional<String> table = find(
                            level, name -> TableName.valueOf(name).toString(), names.toArray(new String[0]))
                    .map(given -> given.value);
            if (!table.isPresent() && level.get(CATALOG) != null) table = new Catalog(level.get(CATALOG)).table();
            if (table.isPresent()) return table;
        }
        return Optional.empty();
    }

    /** How much of a region one task reads, if the user has said. */
    Optional<Long> partitionBytes() {
        return find("partitionBytes").map(given -> Math.min(given.wholeNumber(1), Long.MAX_VALUE / 2));
    }

    boolean keepsOnNull() {
        return find("nulls").map(given -> given.oneOf("delete", "skip")).equals(Optional.of("skip"));
    }

    /** The time that a write gives its cells, unless that is left to the server. */
    Optional<Long> writeTimestamp() {
        return find("timestamp", "hbase.spark.query.timestamp", "spark.bigtable.write.timestamp.milliseconds")
                .map(given -> given.wholeNumber(0));
    }
}
