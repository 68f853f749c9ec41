/** One thread's way to a gateway. Reads pass what they get to a checker. */
interface Caller {
  int PAGE_ROWS = 1000;

  void get(String table, int row, Rows.Checker checker) throws Exception;

  void getMany(String table, int[] rows, Rows.Checker checker) throws Exception;

  /** Opens a scanner, reads it to its end in pages of PAGE_ROWS, and closes it. */
  void scan(String table, int startRow, int stopRow, Rows.Checker checker) throws Exception;

  void put(String table, int[] rows) throws Exception;

  default void close() {}
}
