"""Our algorithms and the peers behind one interface, and the sketches that they store."""

from dataclasses import dataclass
from functools import cache

from .server import Row, session
from .streams import Stream, stored

ALGORITHMS = ("heavycache", "heavyguardian", "heavykeeper", "dhs", "interestsketch")
PEERS = ("hll", "topn", "datasketches")
PARTS = 100
MODES = {1: "one pass", PARTS: f"{PARTS} parts"}


@dataclass(frozen=True)
class Contender:
    label: str
    extension: str
    build: str  # an aggregate of {key}
    union: str  # an aggregate of s
    pair_union: str  # a function of two values, as an upsert calls it, if there is one
    ranked: str  # the rows (item, estimate, ...) of s, in a query that may use {k}
    setup: str = ""
    build_weighted: str = ""  # an aggregate of distinct keys, each with its weight

    def top_query(self, sketch_query: str, k: int) -> str:
        """The top k of each column s that the query gives."""
        return f"""SELECT ranked.* FROM ({sketch_query}) AS sketches (s),
                   LATERAL ({self.ranked.format(k=k)}) AS ranked"""

    def pass_query(self, stream: Stream) -> str:
        return f"SELECT {self.build.format(key=stream.key)} AS s FROM {stream.table}"


def ours(template: str = "", label: str = "") -> Contender:
    return Contender(
        label or template or "heavycache", "sketch",
        f"hc_agg({{key}}, {template})" if template else "hc_agg({key})",
        "hc_union_agg(s)", "hc_union", "SELECT item, frequency FROM hc_topk(s, {k})",
        build_weighted=f"hc_sum_agg(key, weight{', ' + template if template else ''})")


def topn(counters: int) -> Contender:
    # The comment keeps apart, for stored(), queries that differ only in the setting.
    return Contender(
        f"topn {counters:,}", "topn",
        f"topn_add_agg(({{key}})::text) /* {counters} */", "topn_union_agg(s)", "topn_union",
        f"SELECT * FROM topn(s, least({{k}}, {counters}))",
        f"SET topn.number_of_counters = {counters}",
        f"topn_union(jsonb_object_agg(key, weight), '{{}}') /* {counters} */")


def datasketches(lg_k: int) -> Contender:
    return Contender(
        f"DataSketches {lg_k}", "datasketches",
        f"frequent_strings_sketch_build({lg_k}, ({{key}})::varchar)",
        f"frequent_strings_sketch_merge({lg_k}, s)", "",
        """SELECT str, estimate, lower_bound
           FROM frequent_strings_sketch_result_no_false_negatives(s)
           ORDER BY estimate DESC, str LIMIT {k}""")


DEFAULT = ours()
OURS = (DEFAULT, *(ours(f"{name}()", name) for name in ALGORITHMS[1:]))


@cache
def installed(extension: str) -> bool:
    return bool(session().rows(f"SELECT FROM pg_extension WHERE extname = '{extension}'"))


def available(*contenders: Contender) -> list[Contender]:
    return [contender for contender in contenders if installed(contender.extension)]


@dataclass(frozen=True)
class Sketch:
    """A stored sketch of a whole stream, and the stored parts that it is the union of."""

    contender: Contender
    table: str
    parts_table: str

    @property
    def value(self) -> str:
        return f"(SELECT s FROM {self.table})"

    def part_bytes(self) -> float:
        return float(session().value(f"SELECT avg(pg_column_size(s)) FROM {self.parts_table}"))

    def top(self, k: int) -> list[Row]:
        session().run(self.contender.setup)
        return session().rows(self.contender.top_query(f"TABLE {self.table}", k))


def build(contender: Contender, stream: Stream, parts: int = 1, span: int = 1) -> Sketch:
    session().run(contender.setup)
    if parts == 1:
        table = stored(contender.pass_query(stream))
        return Sketch(contender, table, table)
    aggregate = (contender.build_weighted if stream.weighted
                 else contender.build.format(key=stream.key))
    table = stored(stream.by_parts(aggregate, parts, span))
    return Sketch(contender, stored(f"SELECT {contender.union} AS s FROM {table}"), table)


def fitted_to(rival: Contender, stream: Stream) -> Contender:
    """Our sketch in the bytes that the rival stores when full, and like it without a sample."""
    limit = int(build(rival, stream).part_bytes())
    return ours(f"hc_fit({limit}, heavycache(sample => 0))", "hc_fit")
