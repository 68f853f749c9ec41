import java.util.*;
import java.util.regex.Pattern;

/** For each line `FLAGS,PATTERN,TEXT...`, in Base64 but for the flags, prints whether each text is found and matched. */
public class JavaAnswers {
  public static void main(String[] args) throws Exception {
    for (String line : new String(System.in.readAllBytes()).split("\n")) {
      String[] fields = line.split(",", -1);
      Pattern pattern = Pattern.compile(decode(fields[1]), Integer.parseInt(fields[0]));
      StringJoiner answers = new StringJoiner(",", "[", "]");
      for (int i = 2; i < fields.length; i++) {
        String text = decode(fields[i]);
        answers.add("[" + pattern.matcher(text).find() + "," + pattern.matcher(text).matches() + "]");
      }
      System.out.println(answers);
    }
  }

  static String decode(String field) throws Exception {
    return new String(Base64.getDecoder().decode(field), "UTF-8");
  }
}
