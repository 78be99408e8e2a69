"""Heavy prefixes of addresses and paths, with planted networks and sections."""

from collections import Counter
from dataclasses import dataclass
from functools import cache
from math import ceil

from ..costs import Timed, median_seconds, state_bytes
from ..report import Report, error, figure, whole
from ..server import Row, progress, session
from ..streams import stored

ROWS = 1_440_000
SHARE = 0.01

# The exact query makes 33 rows of each, so it is timed on the first rows alone.
EXACT_SHARE = 12

# The parts, and their template.  Only the default parts of 2,000 rows are exact.
MODES = {"one pass": (1, "NULL::sketch"), "720 parts": (720, "NULL::sketch"),
         "24 parts": (24, "NULL::sketch"), "720 parts of 4 kB": (720, "hc_fit(4000)")}

# In thousandths of the rows.  The last is missing from the stream that changes are measured from.
PLANTED_SHARES = (30, 13, 15, 14, 25, 17, 16, 13, 19, 15)
IPV4 = ("44.0.0.0/8", "100.64.0.0/12", "172.20.0.0/16", "172.20.7.0/24", "172.20.7.9/32",
        "203.0.112.0/22", "203.0.113.64/27", "192.0.2.0/30", "91.200.0.0/19", "198.18.16.0/20")
IPV6 = ("2a00::/20", "2a03:2880::/32", "2a03:2880:f000::/36", "2a03:2880:f0aa::/48",
        "2a03:2880:f0aa:1::1/128", "2600:1f00::/28", "2600:1f00:0:4400::/56", "2001:db8:0:7::/64",
        "2c0f:f000::/24", "2001:db8:aa00::/44")
PATHS = ("/docs", "/docs/15", "/docs/15/sql", "/blog/2026", "/blog/2026/03", "/api/v2/users",
         "/api/v2/orders", "/shop/shoes", "/help", "/news/storm")


@dataclass(frozen=True)
class Family:
    aggregate: str
    planted: tuple[str, ...]
    # Of the bigint "h" or its "digits": a key anywhere, and one under the text "planted".
    anywhere: str
    within: str
    # Of "key": its depth, and its prefix at {depth} as the functions spell it.
    depth: str
    cut: str


def addresses(planted: tuple[str, ...], anywhere: str) -> Family:
    return Family("hc_prefix_agg", planted, anywhere,
                  f"planted::inet | (hostmask(planted::inet) & ({anywhere}))", "masklen(key)",
                  "network(set_masklen(key, {depth}))::inet")


def ipv6_of(digits: str) -> str:
    """An address in 2000::/4, from 32 hexadecimal digits."""
    groups = ", ".join(f"substr({digits}, {start}, 4)" for start in range(5, 32, 4))
    return f"concat_ws(':', '2' || left({digits}, 3), {groups})::inet"


FAMILIES = {
    "IPv4": addresses(IPV4, "inet '0.0.0.0' + (h & 4294967295)"),
    "IPv6": addresses(IPV6, ipv6_of("digits")),
    "paths": Family("hc_path_agg", PATHS,
                    "'/section-' || (h & 31) || '/topic-' || (h >> 8 & 255) || '/' || to_hex(h)",
                    "planted || '/' || to_hex(h)", "cardinality(string_to_array(key, '/')) - 1",
                    "array_to_string((string_to_array(key, '/'))[:{depth} + 1], '/')"),
}


def make_stream(family: Family, rows: int, seed: int = 0, bursts: bool = False) -> str:
    """A table of (n, key, weight).  Any seed but 0 leaves the last planted prefix out."""
    shares = PLANTED_SHARES if seed == 0 else PLANTED_SHARES[:-1]
    slots = ",".join(prefix for prefix, share in zip(family.planted, shares) for _ in range(share))

    def dice(salt: int) -> str:
        return f"(hashint8extended(n, {4 * seed + salt}) & 1073741823) / 2 ^ 30"

    place = f"(n * 1000 / {rows} + 400) % 1000" if bursts else f"floor(1000 * {dice(1)})"
    return stored(f"""
        SELECT n, CASE WHEN planted IS NULL THEN {family.anywhere} ELSE {family.within} END AS key,
               {f"40 + (1460 * {dice(3)})::int" if bursts else 1} AS weight
        FROM generate_series(0, {rows - 1}::bigint) n,
             LATERAL (SELECT ('{{{slots}}}'::text[])[1 + ({place})::int] OFFSET 0) a (planted),
             hashint8extended(CASE WHEN planted IS NULL AND n % 2 = 0
                              THEN -floor(1e6::float8 ^ ({dice(2)}))::bigint ELSE n END, 99) h,
             LATERAL (SELECT md5(h::text) OFFSET 0) b (digits)""")


@cache
def exact_prefixes(family: Family, table: str) -> set[str]:
    """Finds the heavy prefixes of each depth among the keys under those of the depth before."""
    threshold = ceil(SHARE * session().value(f"SELECT sum(weight)::float8 FROM {table}"))
    levels: list[list[Row]] = []
    session().run(f"CREATE TEMP TABLE remaining AS SELECT key, sum(weight) AS weight "
                  f"FROM {table} GROUP BY 1")
    while not levels or levels[-1]:
        depth = len(levels)
        cut, parent = (family.cut.format(depth=d) for d in (depth, max(depth - 1, 0)))
        session().run(f"""
            CREATE TEMP TABLE heavy AS
            SELECT prefix, (SELECT {parent} FROM (SELECT prefix AS key) p) AS parent, weight
            FROM (SELECT {cut} AS prefix, sum(weight)::bigint AS weight FROM remaining
                  WHERE {family.depth} >= {depth} GROUP BY 1) level
            WHERE weight >= {threshold}""")
        levels.append(session().rows(
            "SELECT format('%s', prefix), format('%s', parent), weight FROM heavy"))
        session().run(f"""
            CREATE TEMP TABLE kept AS SELECT * FROM remaining
            WHERE CASE WHEN {family.depth} > {depth} THEN {cut} END IN (SELECT prefix FROM heavy);
            DROP TABLE remaining, heavy; ALTER TABLE kept RENAME TO remaining""")
    session().run("DROP TABLE remaining")

    listed = set()
    claimed: Counter[str] = Counter()
    for level in reversed(levels):
        for prefix, parent, weight in level:
            if weight - claimed[prefix] >= threshold:
                listed.add(prefix)
            claimed[parent] += weight if prefix in listed else claimed[prefix]
    return listed


def sketch_of(family: Family, table: str, rows: int, mode: str) -> str:
    parts, template = MODES[mode]
    call = f"{family.aggregate}(key, weight, {template})"
    return stored(f"SELECT {call} AS s FROM {table}" if parts == 1 else f"""
        SELECT hc_union_agg(s) AS s
        FROM (SELECT {call} AS s FROM (SELECT * FROM {table} ORDER BY n) ordered
              GROUP BY n * {parts} / {rows}) parts""")


@dataclass(frozen=True)
class Score:
    size: int
    exact: int
    f1: float
    doubt: float


def score(sketch: str, truth: set[str]) -> Score:
    size, total = session().row(f"SELECT pg_column_size(s), hc_total(s) FROM {sketch}")
    gaps = {prefix: gap for prefix, gap in session().rows(f"""
        SELECT prefix, upper_bound - lower_bound
        FROM {sketch}, hc_heavy_prefixes(s, min_share => {SHARE})""")}
    return Score(size, len(truth), 2 * len(truth & gaps.keys()) / (len(truth) + len(gaps)),
                 max(gaps.values()) / total)


def measure_accuracy(report: Report, tables: dict[str, str], rows: int) -> None:
    ipv4 = FAMILIES["IPv4"]
    streams = {name: (FAMILIES[name], table) for name, table in tables.items()}
    streams["IPv4, sorted"] = ipv4, stored(
        f"SELECT row_number() OVER (ORDER BY key) - 1 AS n, key, weight FROM {tables['IPv4']}")
    streams["IPv4, bursts"] = ipv4, make_stream(ipv4, rows, bursts=True)
    scores = {}
    for name, (family, table) in streams.items():
        progress(name)
        truth = exact_prefixes(family, tables.get(name.removesuffix(", sorted"), table))
        for mode in MODES:
            scores[name, mode] = score(sketch_of(family, table, rows, mode), truth)
    report.table(f"On {rows:,} rows", ["", "", "Stored bytes", "Exact prefixes", "F1", "Doubt"],
                 [[*case, whole(s.size), whole(s.exact), f"{s.f1:.3f}", error(s.doubt)]
                  for case, s in scores.items()], labels=2)

    default = {", ".join(case): s for case, s in scores.items() if "kB" not in case[1]}
    report.at_least("`hc_heavy_prefixes` at 1%, F1", 0.95, {c: s.f1 for c, s in default.items()})
    report.at_most("A default prefix sketch, stored kB", 100,
                   {case: s.size / 1e3 for case, s in default.items()})


def measure_changes(report: Report, table: str, rows: int) -> None:
    family = FAMILIES["IPv4"]
    earlier = make_stream(family, rows, seed=1)
    wrong: dict[str, float] = {}
    for mode in MODES:
        listed = {item for (item,) in session().rows(f"""
            SELECT item FROM {sketch_of(family, earlier, rows, mode)} AS old,
                             {sketch_of(family, table, rows, mode)} AS new,
                             hc_prefix_changes(old.s, new.s, {ceil(SHARE * rows)})
            WHERE change > 0""")}
        wrong[mode] = len(listed ^ {family.planted[-1]})
    report.at_most("`hc_prefix_changes`, rises that are missed or not the new network", 0, wrong)


def measure_costs(report: Report, tables: dict[str, str], rows: int) -> None:
    multiples, states = {}, {}
    for name, table in tables.items():
        aggregate = FAMILIES[name].aggregate
        count, ours = median_seconds({call: Timed(f"SELECT {call}(key) IS NULL FROM {table}")
                                      for call in ("count", aggregate)}).values()
        multiples[name] = ours / count
        states[name] = state_bytes(f"{aggregate}(x)", "key", table)
    report.table("Costs", ["", "Multiple of `count(key)`", "State, bytes"],
                 [[name, f"{multiples[name]:.2f}", whole(states[name])] for name in tables])

    first = stored(f"SELECT key FROM {tables['IPv4']} WHERE n < {rows // EXACT_SHARE}")
    exact, ours = median_seconds({
        "exact": Timed(f"""
            SELECT network(set_masklen(key, bits)) FROM {first}, generate_series(0, 32) bits
            GROUP BY 1 HAVING count(*) >= {SHARE * rows / EXACT_SHARE}"""),
        "ours": Timed(f"""SELECT * FROM hc_heavy_prefixes((SELECT hc_prefix_agg(key) FROM {first}),
                                                          min_share => {SHARE})""")}).values()
    report.text(f"On the first {rows // EXACT_SHARE:,} IPv4 rows, a `GROUP BY` over all 33 lengths "
                f"takes {figure(exact / ours, 2)} times as long as building and asking a sketch.")

    report.at_most("Its state, MB", 4, {name: used / 1e6 for name, used in states.items()})
    report.at_most("`hc_prefix_agg` of IPv4, as a multiple of `count(key)`", 4,
                   {"": multiples["IPv4"]})
    report.at_most("The same, as an aim", 2, {"": multiples["IPv4"]})


def run(report: Report, shrink: int) -> None:
    rows = ROWS // shrink
    tables = {name: make_stream(family, rows) for name, family in FAMILIES.items()}
    measure_accuracy(report, tables, rows)
    measure_changes(report, tables["IPv4"], rows)
    measure_costs(report, tables, rows)
