import java.util.ArrayList;
import org.hbase.async.*;

/** RepeatedScans for asynchbase, which does not number its calls. The second argument is ZooKeeper's address. */
public class AsynchbaseScans {
  public static void main(String[] arguments) throws Exception {
    HBaseClient client = new HBaseClient(arguments[1]);
    for (int round = 0; round < Integer.parseInt(arguments[0]); round++) {
      Scanner scanner = client.newScanner("t");
      int cells = 0;
      try {
        for (ArrayList<ArrayList<KeyValue>> rows; (rows = scanner.nextRows(4).join()) != null; )
          for (ArrayList<KeyValue> row : rows) cells += row.size();
        System.out.println("cells " + cells);
      } catch (HBaseException failure) {
        System.out.println("failed " + failure.getClass().getSimpleName());
      }
    }
    System.exit(0);
  }
}
