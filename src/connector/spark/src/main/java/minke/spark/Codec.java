package minke.spark;

import java.io.Serializable;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.MapType;
import org.apache.spark.sql.types.StructType;

/**
 * Turns values into stored bytes and back. Values are in Spark's internal form: a date is an Integer of days, a
 * timestamp a Long of microseconds. What cannot be converted throws a RuntimeException that says why.
 */
interface Codec extends Serializable {
    int VARIABLE = -1;

    byte[] encode(Object value);

    Object decode(byte[] bytes);

    /** The bytes that a value takes in a row key. */
    default int width() {
        return VARIABLE;
    }

    static Codec of(DataType type, boolean asText) {
        if (type instanceof ArrayType || type instanceof MapType || type instanceof StructType) {
            return new JsonCodec(type);
        }
        return asText && !isRaw(type) ? new TextCodec(type) : new BinaryCodec(type);
    }

    /** Whether a value of this type is its own bytes, so that no bytes at all are a value too. */
    static boolean isRaw(DataType type) {
        return type.equals(DataTypes.StringType) || type.equals(DataTypes.BinaryType);
    }
}
