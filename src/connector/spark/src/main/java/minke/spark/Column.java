package minke.spark;

import java.io.Serializable;
import java.util.function.Supplier;
import org.apache.hadoop.hbase.Cell;
import org.apache.hadoop.hbase.CellUtil;
import org.apache.hadoop.hbase.client.ColumnFamilyDescriptorBuilder;
import org.apache.hadoop.hbase.util.Bytes;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.MapType;

/** Where one column of a DataFrame is stored: in a part of the row key, in a cell, or as a map of a whole family. */
final class Column implements Serializable {
    private static final long serialVersionUID = 1;

    final String name;
    final DataType type;
    /** Null for a part of the key. */
    final byte[] family;
    /** Null for a part of the key and for a whole family. */
    final byte[] qualifier;
    /** For a whole family, that of the map's values. */
    final Codec codec;
    /** The bytes that a part of the key takes, or {@link Codec#VARIABLE}. */
    final int width;

    private Column(String name, DataType type, String family, String qualifier, Codec codec, int width) {
        this.name = name;
        this.type = type;
        this.family =
                family == null ? null : ColumnFamilyDescriptorBuilder.isLegalColumnFamilyName(Bytes.toBytes(family));
        this.qualifier = qualifier == null ? null : Bytes.toBytes(qualifier);
        this.codec = codec;
        this.width = width;
    }

    static Column keyPart(String name, DataType type, boolean asText, int length) {
        Codec codec = Codec.of(type, asText);
        if (codec instanceof JsonCodec) throw new IllegalArgumentException("a key cannot be of type " + type.sql());
        if (length == Codec.VARIABLE) return new Column(name, type, null, null, codec, codec.width());
        if (codec.width() != Codec.VARIABLE && codec.width() != length) {
            throw new IllegalArgumentException(type.sql() + " takes " + codec.width() + " bytes, not " + length);
        }
        return new Column(name, type, null, null, codec, length);
    }

    /** A map with an empty qualifier stands for the whole family. */
    static Column stored(String name, DataType type, boolean asText, String family, String qualifier) {
        if (family.isEmpty()) throw new IllegalArgumentException("it has no family");
        if (!(type instanceof MapType && qualifier.isEmpty())) {
            return new Column(name, type, family, qualifier, Codec.of(type, asText), Codec.VARIABLE);
        }
        MapType map = (MapType) type;
        if (!Codec.isRaw(map.keyType())) {
            throw new IllegalArgumentException("the keys of a family's map are STRING or BINARY");
        }
        return new Column(
                name,
                DataTypes.createMapType(map.keyType(), map.valueType()),
                family,
                null,
                Codec.of(map.valueType(), asText),
                Codec.VARIABLE);
    }

    /** Runs {@code definition}, and names the column in any complaint about it. */
    static Column define(String name, Supplier<Column> definition) {
        try {
            return definition.get();
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException("Bad mapping of column " + name + ": " + e.getMessage(), e);
        }
    }

    static DataType parseType(String name) {
        try {
            // Spark refuses a source with CHAR or VARCHAR columns, and itself treats them as strings.
            return DataType.fromDDL(name.replaceAll("(?i)\\b(var)?char\\s*\\(\\s*\\d+\\s*\\)", "string"));
        } catch (Exception e) { // Scala throws its checked ParseException without declaring it.
            throw new IllegalArgumentException(name + " is not a Spark SQL type", e);
        }
    }

    boolean isKey() {
        return family == null;
    }

    boolean isFamily() {
        return family != null && qualifier == null;
    }

    boolean holds(Cell cell) {
        if (isKey() || !CellUtil.matchingFamily(cell, family)) return false;
        return isFamily() ? !Mapping.isPlaceholder(cell) : CellUtil.matchingQualifier(cell, qualifier);
    }

    /** Whether the stored bytes are a string's, or a value's as text. */
    boolean holdsText() {
        return type.equals(DataTypes.StringType) || codec instanceof TextCodec;
    }

    Codec qualifierCodec() {
        return Codec.of(((MapType) type).keyType(), false);
    }
}
