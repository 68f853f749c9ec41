import org.apache.hadoop.hbase.*;
import org.apache.hadoop.hbase.client.*;

/** Scans the table `t` in several forms, with any Java client. Prints the cells of each scan, or that it failed. */
public class RepeatedScans {
  public static void main(String[] arguments) throws Exception {
    try (Connection connection = ConnectionFactory.createConnection();
        Table table = connection.getTable(TableName.valueOf("t"))) {
      for (int round = 0; round < Integer.parseInt(arguments[0]); round++) {
        Scan scan = new Scan().setCaching(4).setReversed(round % 4 == 1);
        if (round % 4 == 2) scan.setBatch(1);
        if (round % 4 == 3) scan.setRaw(true);
        int cells = 0;
        try (ResultScanner scanner = table.getScanner(scan)) {
          for (Result result; (result = scanner.next()) != null; ) cells += result.size();
          System.out.println("cells " + cells);
        } catch (java.io.IOException failure) {
          System.out.println("failed " + failure.getClass().getSimpleName());
        }
      }
    }
    System.exit(0);
  }
}
