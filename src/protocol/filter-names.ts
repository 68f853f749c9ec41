// How the wire names filters, comparators and their operators.
import { COMPARE_OPS } from "../model/filter.ts";
import { wireEnum } from "./wire-enum.ts";

export const FILTER_PACKAGE = "org.apache.hadoop.hbase.filter.";
export const SPARK_FILTER_CLASS = "org.apache.hadoop.hbase.spark.SparkSQLPushDownFilter";
export const SPARK_ENCODER_CLASS = "org.apache.hadoop.hbase.spark.datasources.NaiveEncoder";

export const shortClassName = (name: string): string =>
  name.startsWith(FILTER_PACKAGE) ? name.slice(FILTER_PACKAGE.length) : name;

export const COMPARE_OPERATORS = wireEnum("compare operator", 0, COMPARE_OPS);
export const BIT_OPERATORS = wireEnum("bitwise operator", 1, ["AND", "OR", "XOR"]);
export const LIST_OPERATORS = wireEnum("filter list operator", 1, ["MUST_PASS_ALL", "MUST_PASS_ONE"]);
