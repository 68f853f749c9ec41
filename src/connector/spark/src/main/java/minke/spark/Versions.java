package minke.spark;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.hadoop.hbase.Cell;
import org.apache.hadoop.hbase.client.Result;

/** Shows a row's history as several rows, as SHC does with mergeToLatest=false. */
final class Versions {
    private Versions() {}

    /** A row for each timestamp in the columns, newest first. A row with no cell in them stays one row. */
    static Iterator<Result> split(Result row, Column[] columns) {
        Map<Long, List<Cell>> byTime = new TreeMap<>(Comparator.reverseOrder());
        for (Cell cell : row.rawCells()) {
            if (Arrays.stream(columns).anyMatch(column -> column.holds(cell))) {
                byTime.computeIfAbsent(cell.getTimestamp(), time -> new ArrayList<>())
                        .add(cell);
            }
        }
        if (byTime.isEmpty()) return Collections.singleton(row).iterator();
        return byTime.values().stream().map(Result::create).iterator();
    }
}
