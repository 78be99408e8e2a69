"""The speed of hc_agg on keys that are neither text nor integers."""

from ..costs import Timed, median_seconds
from ..report import Report, figure
from ..server import progress, session
from ..streams import PAIRS, ZIPF_10, stored

ROWS = 5_000_000

# A label, the columns of a table, the workload that they are made from, and the key.
CASES = (
    ("`inet`, IPv4", "inet '0.0.0.0' + (key & 4294967295) AS key", ZIPF_10, "key"),
    ("`inet`, IPv6", "inet '2001:db8::' + (key & 9223372036854775807) AS key", ZIPF_10, "key"),
    ("`uuid`", "md5(key::text)::uuid AS key", ZIPF_10, "key"),
    ("two texts and an integer",
     "split_part(key, ' ', 1) AS a, split_part(key, ' ', 2) AS b, length(key) AS c", PAIRS,
     "(a, b, c)"))


def run(report: Report, shrink: int) -> None:
    rows, multiples = [], {}
    for label, columns, stream, key in CASES:
        progress(label)
        count = min(ROWS // shrink, stream.rows)
        table = stored(f"SELECT n, {columns} FROM {stream.table} LIMIT {count}")
        session().run(f"SELECT pg_prewarm('{table}')")
        floor, ours = median_seconds({call: Timed(f"SELECT {call}({key}) IS NULL FROM {table}")
                                      for call in ("count", "hc_agg")}).values()
        multiples[label] = ours / floor
        rows.append([label, stream.label, figure(1e9 * floor / count), f"{ours / floor:.2f}"])

    report.table("`hc_agg(key)` beside `count(key)`",
                 ["Key", "Made from", "`count`, ns a row", "`hc_agg`, as a multiple"], rows,
                 labels=2)
    *scalars, row = multiples
    report.at_most("`hc_agg` of `inet` and `uuid`, in multiples of `count(key)`", 1.4,
                   {label: multiples[label] for label in scalars})
    report.at_most("The same for a row", 1.6, {"": multiples[row]})
