package minke.spark;

import java.util.Arrays;
import java.util.Collections;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Predicate;

/** Settings that were given in one place, such as a file or a write's options. The case of a name does not count. */
final class Source {
    /** The place, as a message names it. */
    final String place;
    /** Whether the settings were written for this connector, and not for any client of HBase. */
    final boolean isOwn;

    final Map<String, String> values = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);

    Source(String place, boolean isOwn, Map<String, String> values) {
        this.place = place;
        this.isOwn = isOwn;
        values.forEach((name, value) -> {
            if (value != null) this.values.put(name, value);
        });
    }

    /** An address in the form of the option zookeeper. */
    static Source ofAddress(String place, String zookeeper) {
        return new Source(place, true, Collections.singletonMap(AddressChoice.ZOOKEEPER, zookeeper));
    }

    /** The value of the first of the names that has one, or null. */
    String get(String... names) {
        return Arrays.stream(names)
                .filter(values::containsKey)
                .map(values::get)
                .findFirst()
                .orElse(null);
    }

    Source only(Predicate<String> isWanted) {
        Source part = new Source(place, isOwn, values);
        part.values.keySet().removeIf(isWanted.negate());
        return part;
    }

    /** The settings whose names have this prefix, without it. */
    Source under(String prefix, String newPlace) {
        Source part = new Source(newPlace, isOwn, Collections.emptyMap());
        values.forEach((name, value) -> {
            if (name.regionMatches(true, 0, prefix, 0, prefix.length())) {
                part.values.put(name.substring(prefix.length()), value);
            }
        });
        return part;
    }
}
