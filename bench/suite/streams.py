"""Streams of keys, their parts, and their exact counts."""

import math
import threading
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cache

from .server import session

_tables: dict[str, str] = {}
_locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


def stored(query: str) -> str:
    """The name of a table of the query's rows, which is made once a run."""
    with _locks[query]:
        if query not in _tables:
            name = f"t{hash(query) % 2**64:x}"
            session().run(f"CREATE TABLE {name} AS {query}")
            session().run(f"VACUUM (FREEZE, ANALYZE) {name}")
            _tables[query] = name
    return _tables[query]


@cache
def row_count(table: str) -> int:
    return int(session().value(f"SELECT count(*) FROM {table}"))


@dataclass(frozen=True)
class Stream:
    """An expression over a table that is stored in the order of its column n, from 1."""

    name: str
    table: str
    key: str = "key"
    weighted: bool = False  # by its column weight

    @property
    def label(self) -> str:
        return f"`{self.name}`"

    @property
    def rows(self) -> int:
        return row_count(self.table)

    def prefix(self, rows: int) -> "Stream":
        if rows >= self.rows:
            return self
        return replace(self, table=stored(f"SELECT * FROM {self.table} LIMIT {rows}"))

    def warm(self) -> None:
        """Put the table in shared buffers, which a scan of a large one does not do."""
        session().run(f"SELECT pg_prewarm('{self.table}')")

    def by_parts(self, aggregate: str, parts: int, span: int = 1) -> str:
        """A query for (part, s) over consecutive runs.  Each part covers `span` runs.

        Of a weighted stream the aggregate gets each key once, with the sum of its weights.
        """
        rows = f"{self.table} WHERE ctid >= first AND ctid < next"
        if self.weighted:
            rows = f"(SELECT key, sum(weight)::bigint AS weight FROM {rows} GROUP BY key) AS sums"
        starts = stored(f"""
            SELECT (n - 1) * {parts} / {self.rows} AS part, ctid AS first FROM {self.table}
            WHERE (n - 1) * {parts} % {self.rows} < {parts}""")
        return f"""
            SELECT part, (SELECT {aggregate} FROM {rows}) AS s
            FROM (SELECT *, lead(first, {span}, '(4294967295,0)') OVER (ORDER BY part) AS next
                  FROM {starts}) AS runs"""


WORDS = Stream("words", "words")
PAIRS = Stream("pairs", "pairs")
ZIPF_10 = Stream("zipf-1.0", "zipf_10")
ZIPF_06 = Stream("zipf-0.6", "zipf_06")
URLS = Stream("urls", "urls")
FLAT = Stream("flat", "flat")
ALL_DISTINCT = Stream("all-distinct", "zipf_10", "n")
SINGLE_KEY = Stream("single-key", "zipf_10", "1::bigint")
WORKLOADS = (WORDS, PAIRS, ZIPF_10, ZIPF_06, URLS)
DRIFTING = (*(Stream(name, name) for name in ("news", "rotation", "daily", "flood")),
            Stream("weighted", "rotation", weighted=True))


def generated_zipf(first: str, last: str) -> str:
    """A FROM item with those rows of workloads/zipf_10.sql, which need not end where it does."""
    return f"""(
        SELECT n, hashint8extended(floor(exp(
            (hashint8extended(n, 10) & ((1::bigint << 53) - 1)) / 2::float8 ^ 53
            * ln(1e7::float8)))::bigint, 0) AS key
        FROM (SELECT generate_series(({first})::bigint, {last})) AS g (n)) AS generated"""


class Truth:
    """Exact counts.  To save memory it names only the keys that count more than 1."""

    def __init__(self, repeated: dict[str, int], singles: int) -> None:
        self.repeated = repeated
        self.spectrum = Counter(repeated.values()) + Counter({1: singles})
        self.cardinality = len(repeated) + singles
        self.total = sum(repeated.values()) + singles

    def count(self, item: str) -> int:
        """The count of a key that occurs in the stream."""
        return self.repeated.get(item, 1)

    def count_at_rank(self, rank: int) -> int:
        for count in sorted(self.spectrum, reverse=True):
            rank -= self.spectrum[count]
            if rank <= 0:
                return count
        return 0

    def entropy(self) -> float:
        return sum(keys * count / self.total * math.log2(self.total / count)
                   for count, keys in self.spectrum.items())


@cache
def count_exactly(source: str, key: str = "key", count: str = "count(*)") -> Truth:
    repeated, singles = session().row(f"""
        SELECT json_object_agg(k, c) FILTER (WHERE c > 1), count(*) FILTER (WHERE c = 1)
        FROM (SELECT {key} AS k, {count} AS c FROM {source} GROUP BY 1) AS counts""")
    return Truth(repeated or {}, singles)


def truth_of(stream: Stream) -> Truth:
    if stream.weighted:
        return count_exactly(stream.table, stream.key, "sum(weight)")
    return Truth({}, stream.rows) if stream.key == "n" else count_exactly(stream.table, stream.key)
