"""Makes every call that happybase has, and the rest of Thrift 1, and prints the answers.

Usage: happybase_tour.py PORT TRANSPORT PROTOCOL
"""

import sys

import happybase
from Hbase_thrift import BatchMutation, Mutation, TAppend, TIncrement

port, transport, protocol = int(sys.argv[1]), sys.argv[2], sys.argv[3]
connection = happybase.Connection("127.0.0.1", port, transport=transport, protocol=protocol)
old = happybase.Connection("127.0.0.1", port, transport=transport, protocol=protocol, compat="0.90")
pool = happybase.ConnectionPool(2, host="127.0.0.1", port=port, transport=transport, protocol=protocol)
table, thrift, name = connection.table("tour"), connection.client, b"tour"
ODD = b"\x00/,+\xff"
CAUSES = "TableNotFound TableNotDisabled TableNotEnabled NoSuchColumnFamily".split()


def batch(**options):
    with table.batch(**options) as writes:
        for number in range(30):
            writes.put(b"n%02d" % number, {b"f:n": b"%d" % number, b"g:big": b"x" * number})
        writes.delete(b"b", [b"g"])


def pooled():
    with pool.connection() as borrowed:
        return borrowed.table("tour").row(b"a")


def values(cells):
    return [cell.value for cell in cells]


CALLS = """
connection.create_table("tour", {"f": {}, "g": dict(max_versions=4, in_memory=True, bloom_filter_type="ROW", time_to_live=2_000_000_000)})
connection.create_table("tour", {"f": {}})
connection.create_table("other", {"f": dict(max_versions=0)})
connection.tables()
connection.is_table_enabled("tour")
connection.is_table_enabled("absent")
connection.delete_table("tour")
connection.enable_table("tour")
table.families()
[(region["start_key"], region["end_key"], region["version"]) for region in table.regions()]
connection.table("absent").regions()
[table.put(b"a", {b"f:a": b"%d" % at, b"f:": b"empty", b"g:x": b""}, timestamp=at) for at in (10, 20, 30)]
table.put(b"b", {b"f:a": "鲸".encode(), b"g:x": b"y"}, timestamp=5, wal=False)
table.put(ODD, {b"f:" + ODD: ODD}, timestamp=2**62 + 1)
table.put(b"a", {b"absent:a": b"1"})
thrift.mutateRow(name, b"", [Mutation(column=b"f:a")], {})
thrift.mutateRowTs(name, b"a", [Mutation(column=b"f:a")], -1, {})
thrift.mutateRows(name, [BatchMutation(b"q", [Mutation(column=b"absent:a")]), BatchMutation(b"r", [Mutation(column=b"f:a")])], {})
[table.rows([b"q", b"r"]), table.delete(b"r")]
table.row(b"a")
table.row(ODD, include_timestamp=True)
table.row(b"a", columns=[b"f"], timestamp=20, include_timestamp=True)
table.row(b"a", columns=[b"f:", b"g:x"])
table.row(b"absent")
table.row(b"a", columns=[b"absent"])
connection.table("absent").row(b"a")
table.rows([b"b", b"absent", b"a", b"b"])
table.rows([b"a", b"b"], columns=[b"f:a"], timestamp=11, include_timestamp=True)
table.cells(b"a", b"f:a")
table.cells(b"a", b"f:a", versions=2, include_timestamp=True)
table.cells(b"a", b"f:a", timestamp=30)
batch(timestamp=40, batch_size=7)
table.row(b"b")
list(table.scan())
list(table.scan(row_start=b"n05", row_stop=b"n08", include_timestamp=True))
list(table.scan(row_prefix=b"n1", columns=[b"f"], batch_size=3))
list(table.scan(row_start=b"n03", row_stop=b"a", reverse=True))
list(table.scan(timestamp=20))
list(table.scan(row_start=b"n05", row_stop=b"n05"))
list(table.scan(row_start=b"n05", row_stop=b"n05", reverse=True))
list(old.table("tour").scan(row_start=b"n05", row_stop=b"n05"))
list(table.scan(row_start=b"n08", row_stop=b"n05"))
list(table.scan(row_prefix=b"n1", reverse=True, columns=[b"f"]))
table.row(b"a", columns=[])
table.row(b"a", timestamp=0)
table.cells(b"a", b"f")
list(table.scan(limit=4, scan_batching=2, sorted_columns=True))
list(table.scan(filter="SingleColumnValueFilter('f', 'n', =, 'substring:7', true, true) AND KeyOnlyFilter()"))
list(table.scan(filter=b"PrefixFilter('\\x00/') OR ValueFilter(=, 'regexstring:^2[89]$')"))
list(table.scan(columns=[b"absent"]))
list(connection.table("absent").scan())
list(old.table("tour").scan(limit=2))
list(old.table("tour").scan(row_start=b"a", row_stop=b"c"))
list(old.table("tour").scan(timestamp=11))
list(old.table("tour").scan(row_stop=b"b", timestamp=11))
[table.counter_get(b"c", b"f:n"), table.counter_inc(b"c", b"f:n", 2**40), table.counter_dec(b"c", b"f:n", 2**41)]
[table.counter_set(b"d", b"f:n", 7), table.counter_get(b"d", b"f:n")]
table.counter_inc(b"a", b"f:a")
pooled()
thrift.increment(TIncrement(name, b"d", b"f:n", 2))
thrift.incrementRows([TIncrement(name, b"d", b"f:n", 3), TIncrement(name, b"d", b"f:m", -1)])
values(thrift.append(TAppend(name, b"d", [b"f:t", b"f:s"], [b"x", b"y"])))
[thrift.checkAndPut(name, b"d", b"f:t", value, Mutation(column=b"f:u", value=b"1"), {}) for value in (b"x", b"y", None)]
thrift.checkAndPut(name, b"d", b"f:absent", None, Mutation(column=b"f:v", value=b"1"), {})
table.row(b"d")
thrift.mutateRowTs(name, b"e", [Mutation(column=b"f:a", value=b"1"), Mutation(column=b"f:b")], 3, {})
[thrift.get(name, b"e", b"f", {}), thrift.getRow(name, b"e", {}), thrift.getRowTs(name, b"a", 11, {})]
[thrift.getRows(name, [b"e"], {}), thrift.getRowsTs(name, [b"a", b"e"], 4, {})]
thrift.scannerGet(thrift.scannerOpenWithPrefix(name, b"n2", [b"f:n"], {}))
thrift.scannerGet(123456)
thrift.scannerClose(123456)
thrift.getRegionInfo(b"tour,a,99999999999999").startKey
thrift.getRowOrBefore(name, b"b", b"f")
[table.delete(b"a", [b"f:a"], timestamp=20), table.cells(b"a", b"f:a")]
[thrift.deleteAllTs(name, b"n01", b"f", 39, {}), thrift.deleteAll(name, b"n01", b"g:big", {}), table.row(b"n01")]
[thrift.deleteAllRowTs(name, b"n02", 40, {}), thrift.deleteAllRow(name, b"n03", {}), table.delete(b"n04")]
[key for key, _ in table.scan(row_prefix=b"n0")]
[connection.compact_table("tour"), connection.compact_table("tour", major=True)]
[connection.disable_table("tour"), connection.is_table_enabled("tour")]
table.row(b"a")
[connection.enable_table("tour"), table.row(b"e")]
[connection.delete_table("tour", disable=True), connection.tables()]
"""

for call in CALLS.strip().split("\n"):
    try:
        answer = repr(eval(call))
    except Exception as error:
        answer = " ".join([type(error).__name__, *(cause for cause in CAUSES if cause in repr(error))])
    print(call, "=>", answer)
