"""A server as it is installed: 4 MB of work_mem, the JIT on, and two parallel workers."""

from ..costs import Timed, footprint, median_seconds
from ..report import Report, figure
from ..server import progress, session
from ..streams import generated_zipf, stored

DEFAULTS = "SET work_mem = '4MB'; SET jit = on; SET max_parallel_workers_per_gather = 2"
RESET = "RESET work_mem; RESET jit; RESET max_parallel_workers_per_gather"

# work_mem times the default hash_mem_multiplier.
HASH_LIMIT_BYTES = 8 * 2**20

# The JIT's library takes over 100 MB of address space, which is no part of a query's peak.
LOAD_JIT = "SET jit_above_cost = 0; SELECT count(*) FROM pg_am; RESET jit_above_cost"

ROWS = 2_000_000


def milliseconds(seconds: float) -> str:
    return figure(1e3 * seconds)


def measure_first_query(report: Report, rows: str) -> None:
    progress("the first query")
    queries = {"`count(key)`": f"SELECT count(key) FROM {rows}",
               "`hc_topk(hc_agg(key))`": f"SELECT hc_topk(hc_agg(key)) FROM {rows}",
               "exact top 10": f"SELECT key FROM {rows} GROUP BY 1 ORDER BY count(*) DESC LIMIT 10"}
    times = median_seconds({name: Timed(query) for name, query in queries.items()})
    report.detail("The first query", ["", "Plan", "ms"],
                  [[name, "parallel" if "Gather" in session().plan(query) else "serial",
                    milliseconds(times[name])] for name, query in queries.items()], labels=2)


def measure_lookups(report: Report, hourly: str) -> None:
    progress("lookups")
    keys = stored("SELECT hashint8extended(n, 0) AS key FROM generate_series(1, 1000) AS n")
    table, ratios = [], {}
    for call in "hc_frequency(s, key)", "hc_bounds(s, key)":
        outer, inner = median_seconds({
            first: Timed(f"SELECT count(a) FROM {first}, "
                         f"LATERAL (SELECT {call} AS a FROM {second} OFFSET 0) AS asked")
            for first, second in ((hourly, keys), (keys, hourly))}).values()
        table.append([f"`{call}`", milliseconds(outer), milliseconds(inner)])
        ratios[f"`{call.partition('(')[0]}`"] = inner / outer
    report.detail("24 sketches joined with 1,000 keys, in ms",
                  ["", "Sketches outer", "Sketches inner"], table)
    report.at_most("Lookups with the sketches on the inner side, as a multiple of the outer", 3,
                   ratios)


def measure_jit(report: Report, shrink: int) -> None:
    progress("small sketches")
    table, ratios = [], {}
    for count in 14_000 // shrink, 140_000 // shrink:
        small = stored(f"SELECT hc_agg(n % 13) AS s FROM generate_series(1, {14 * count}) AS n "
                       f"GROUP BY n % {count}")
        for name, calls in (("questions", "sum(hc_cardinality(s)), sum(hc_entropy(s))"),
                            ("union", "hc_union_agg(s) IS NULL")):
            case = f"{name}, {count:,} sketches"
            off, on = median_seconds({jit: Timed(f"SELECT {calls} FROM {small}", f"SET jit = {jit}")
                                      for jit in ("off", "on")}).values()
            table.append([case, milliseconds(off), milliseconds(on)])
            ratios[case] = on / off
    session().run(DEFAULTS)
    report.detail("Many small sketches, in ms", ["", "`jit` off", "`jit` on"], table)
    report.at_most("Small sketches with `jit` on, as a multiple of off", 1.5, ratios)


def measure_groups(report: Report, rows: str, shrink: int) -> None:
    """Interleaved groups are the worst case: all are admitted while small, and then all grow."""
    table, peaks = [], {}
    serial = f"{DEFAULTS}; {LOAD_JIT}; SET max_parallel_workers_per_gather = 0"
    for case, groups, call in (
            ("200 groups of 7 keys", 200, "hc_agg(n % 7)"),
            ("24 groups", 24, "hc_agg(key)"),
            ("200 groups", 200, "hc_agg(key)"),
            ("3,000 groups", 3000, "hc_agg(key)"),
            ("200 groups, 192-byte keys, a quarter of the rows", 200,
             "hc_agg(lpad(key::text, 192)) FILTER (WHERE n & 768 = 0)"),
            ("30 groups, spread", 30, "hc_spread_agg(key, n & 1023)"),
            ("200 groups, spread", 200, "hc_spread_agg(key, n & 1023)")):
        progress(case)
        source = stored(f"SELECT *, n % {max(groups // shrink, 2)} AS g FROM {rows}")
        query = f"SELECT count(a) FROM (SELECT {call} FROM {source} GROUP BY g) AS groups (a)"
        chosen = footprint(query, serial)
        sorting = footprint(query, f"{serial}; SET enable_hashagg = off")
        table.append([case, *(figure(value) for run in (chosen, sorting) for value in (
            run.seconds, run.peak_bytes / 2**20, run.spilled_bytes / 2**20))])
        peaks[case] = chosen.peak_bytes / HASH_LIMIT_BYTES
    report.table("Interleaved groups, in one process, with the plan chosen and with a sort",
                 ["", "Seconds", "Peak, MB", "Files, MB",
                  "Sorting: seconds", "Peak, MB", "Files, MB"], table)
    report.at_most("Peak memory of groups, as a multiple of the limit on a hash table", 3, peaks)


def measure_storage(report: Report, rows: str) -> None:
    progress("storage")
    table = []
    for case, key, template in (
            ("`bigint`", "key", "heavycache()"),
            ("`bigint`, capacity 150", "key", "heavycache(150)"),
            ("URLs", "'https://www.example.com/articles/' || to_hex(key)", "heavycache()"),
            ("long and repetitive", "to_hex(key) || repeat(' Mozilla/5.0 (X11; Linux)', 5)",
             "heavycache()")):
        session().run(f"""
            CREATE TEMP TABLE external (s sketch);
            CREATE TEMP TABLE extended (s sketch);
            CREATE TEMP TABLE source (s sketch);
            ALTER TABLE external ALTER s SET STORAGE external;
            ALTER TABLE extended ALTER s SET STORAGE extended;
            ALTER TABLE source ALTER s SET STORAGE external;
            INSERT INTO source SELECT hc_agg({key}, {template}) FROM {rows}
            WHERE n <= {ROWS // 6} GROUP BY n % 10""")
        times = median_seconds({
            storage: Timed(f"INSERT INTO {storage} SELECT s FROM source, generate_series(1, 10)",
                           f"TRUNCATE {storage}") for storage in ("external", "extended")})
        table.append([case])
        for storage, seconds in times.items():
            count, size = session().row(f"SELECT count(*), sum(pg_column_size(s)) FROM {storage}")
            table[-1] += [figure(1e6 * seconds / count), figure(size / count / 1e3)]
        session().run("DROP TABLE external, extended, source")
    report.table("Storing a sketch",
                 ["Keys", "`external`: µs", "kB", "`extended`: µs", "kB"], table)


def run(report: Report, shrink: int) -> None:
    rows = stored(f"SELECT * FROM {generated_zipf('1', str(ROWS // shrink))}")
    hourly = stored(f"SELECT hc_agg(key) AS s FROM {rows} GROUP BY n % 24")
    session().run(DEFAULTS)
    try:
        measure_first_query(report, rows)
        measure_lookups(report, hourly)
        measure_jit(report, shrink)
        measure_groups(report, rows, shrink)
        measure_storage(report, rows)
    finally:
        session().run(RESET)
