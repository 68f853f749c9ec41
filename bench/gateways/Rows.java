import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.*;

/** The benchmark's data: ten cells of 100 bytes a row. A row's number gives its key and values, so any answer can be checked. */
class Rows {
  static final int FIELDS = 10, FIELD_BYTES = 100, KEY_SPACE = 1_000_000_000;
  static final byte[][] COLUMNS = new byte[FIELDS][];
  static final byte[] TEXT = new byte[1 << 24];

  static {
    for (int field = 0; field < FIELDS; field++) COLUMNS[field] = ascii("f:field" + field);
    Random random = new Random(1);
    for (int i = 0; i < TEXT.length; i++) TEXT[i] = (byte) (32 + random.nextInt(95));
  }

  static byte[] ascii(String text) { return text.getBytes(StandardCharsets.US_ASCII); }

  /** With nine digits, so that keys sort as their numbers do. */
  static String name(int row) { return "user" + Integer.toString(KEY_SPACE + row).substring(1); }

  static byte[] key(int row) { return ascii(name(row)); }

  /** Where a value starts in TEXT. */
  static int valueAt(int row, int field) { return (int) ((row * 1009L + field * FIELD_BYTES) % (TEXT.length - FIELD_BYTES)); }

  static ByteBuffer value(int row, int field) { return ByteBuffer.wrap(TEXT, valueAt(row, field), FIELD_BYTES); }

  /** Takes an answer's rows and cells as they are read, and fails unless they are all of the wanted ones, in order. */
  static class Checker {
    private final int[] wanted;
    private int rows, cells;

    Checker(int[] wanted) { this.wanted = wanted; }

    void row(ByteBuffer key) {
      check(cells == rows * FIELDS && rows < wanted.length && key.equals(ByteBuffer.wrap(key(wanted[rows++]))));
    }

    void cell(ByteBuffer column, ByteBuffer value) {
      int field = cells++ % FIELDS;
      check(column.equals(ByteBuffer.wrap(COLUMNS[field])) && value.equals(value(wanted[rows - 1], field)));
    }

    void end() { check(rows == wanted.length && cells == rows * FIELDS); }

    private void check(boolean isRight) {
      if (!isRight) throw new AssertionError("a wrong answer, at row " + rows + " of " + wanted.length + " and cell " + cells);
    }
  }
}
