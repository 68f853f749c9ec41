package minke.spark;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.hadoop.hbase.Cell;
import org.apache.hadoop.hbase.CellUtil;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** The columns of a DataFrame and their places in a table. */
final class Mapping implements Serializable {
    private static final long serialVersionUID = 1;

    /** The qualifier of the empty cell that keeps a row whose values are all null: a row without cells cannot exist. */
    static final byte[] PLACEHOLDER = Bytes.toBytes("\0null");

    final RowKey key;
    private final LinkedHashMap<String, Column> columns = new LinkedHashMap<>();

    Mapping(List<Column> all, List<Column> keyParts) {
        key = new RowKey(keyParts);
        Map<String, Column> places = new HashMap<>();
        for (Column column : all) {
            if (columns.put(column.name.toLowerCase(Locale.ROOT), column) != null) {
                throw new IllegalArgumentException("Bad mapping: two columns are named " + column.name);
            }
            if (column.isKey()) continue;
            Column rival = places.put(Arrays.deepToString(new byte[][] {column.family, column.qualifier}), column);
            if (rival != null) {
                throw new IllegalArgumentException(
                        "Bad mapping: " + rival.name + " and " + column.name + " are stored in the same place");
            }
        }
    }

    static boolean isPlaceholder(Cell cell) {
        return cell.getValueLength() == 0 && CellUtil.matchingQualifier(cell, PLACEHOLDER);
    }

    /** Shows any table without loss: its key, and a map for each family. */
    static Mapping ofFamilies(List<String> families) {
        String key = "key";
        while (families.stream().anyMatch(key::equalsIgnoreCase)) key = "_" + key;
        StructType schema = new StructType().add(key, DataTypes.BinaryType);
        for (String family : families) {
            schema = schema.add(family, DataTypes.createMapType(DataTypes.StringType, DataTypes.BinaryType));
        }
        return ofSchema(schema);
    }

    /** For a schema in the shape that {@link #ofFamilies} gives, with any types. */
    static Mapping ofSchema(StructType schema) {
        List<Column> all = new ArrayList<>();
        List<Column> key = new ArrayList<>();
        for (StructField field : schema.fields()) {
            String name = field.name();
            if (field.dataType() instanceof MapType) {
                all.add(Column.define(name, () -> Column.stored(name, field.dataType(), false, name, "")));
            } else if (name.matches("(?i)_*key") && key.isEmpty()) {
                key.add(Column.define(name, () -> Column.keyPart(name, field.dataType(), false, Codec.VARIABLE)));
                all.addAll(key);
            } else {
                throw new IllegalArgumentException("Column " + name + " needs a mapping: give the option catalog or "
                        + "hbase.columns.mapping. Without one, the columns are key and a map for each family");
            }
        }
        return new Mapping(all, key);
    }

    Optional<Column> find(String name) {
        return Optional.ofNullable(columns.get(name.toLowerCase(Locale.ROOT)));
    }

    Column[] columnsOf(String[] names) {
        return Arrays.stream(names)
                .map(name -> find(name)
                        .orElseThrow(() -> new IllegalArgumentException("Column " + name + " is not in the mapping")))
                .toArray(Column[]::new);
    }

    StructType schema() {
        return schemaOf(columns.values().stream().map(column -> column.name).toArray(String[]::new));
    }

    StructType schemaOf(String[] names) {
        Column[] chosen = columnsOf(names);
        StructType schema = new StructType();
        for (int i = 0; i < names.length; i++) schema = schema.add(names[i], chosen[i].type);
        return schema;
    }

    /** The columns that are not parts of the key. */
    Column[] stored() {
        return columns.values().stream().filter(column -> !column.isKey()).toArray(Column[]::new);
    }

    Set<String> families() {
        return Arrays.stream(stored())
                .map(column -> Bytes.toString(column.family))
                .collect(Collectors.toCollection(LinkedHashSet::new));
    }
}
