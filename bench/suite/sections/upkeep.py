"""A rollup that is refreshed often, has many partitions, or has many groups."""

from statistics import median

from ..contenders import DEFAULT, Sketch
from ..costs import footprint
from ..metrics import score_top
from ..report import Report, error, figure, whole
from ..server import progress, session
from ..streams import FLAT, stored, truth_of

REFRESH = "SELECT hc_refresh_rollup('r')"
MINUTES = 1440
SMALL_BATCH = 400
SMALL_BATCHES = 300
PARTITIONS = 2000
GROUPS = 100_000
READS = 15


def new_rollup(options: str, partitioning: str = "") -> None:
    session().run(f"""
        DROP TABLE IF EXISTS events CASCADE;
        CREATE TABLE events (at timestamptz, site int, key text) {partitioning};
        CREATE INDEX ON events (at);
        SELECT hc_create_rollup('r', 'events', 'key', 'at', {options})""")


def add_flat(keys: str, at: str, first: int, end: int) -> None:
    session().run(f"""
        INSERT INTO events SELECT {at}, 1, key FROM {keys} WHERE n > {first} AND n <= {end}""")


def wal_position() -> int:
    return int(session().value("SELECT pg_current_wal_insert_lsn() - '0/0'"))


def measure_accuracy(report: Report, shrink: int) -> None:
    progress("refreshing each minute")
    keys = stored(f"SELECT n, key::text FROM {FLAT.table}")
    session().run(f"CREATE INDEX ON {keys} (n)")
    rows, refreshes = FLAT.rows, MINUTES // min(shrink, 10)
    late = f"'2025-01-01Z'::timestamptz + (n - 1) * interval '1 day' / {rows}"
    cases = {"a daily bucket": (late, "'1 day'"),
             "the day of minutes and hours": (
                 late, """'1 minute', tiers => '{"1 hour": null, "1 day": null}'""")}
    one_pass = stored(f"SELECT hc_agg(key) AS s FROM {keys}")
    scores = {"one pass": score_top(Sketch(DEFAULT, one_pass, one_pass), truth_of(FLAT), 1000)}
    for name, (at, options) in cases.items():
        new_rollup(options)
        for done in range(refreshes):
            add_flat(keys, at, rows * done // refreshes, rows * (done + 1) // refreshes)
            session().run(REFRESH)
        kept = stored(f"SELECT sketch AS s, '{name}' AS label FROM r(NULL, NULL)")
        scores[name] = score_top(Sketch(DEFAULT, kept, kept), truth_of(FLAT), 1000)
    report.detail(f"The top 1,000 of {FLAT.label} after {refreshes:,} refreshes",
                  ["Kept as", "Precision", "ARE"],
                  [[name, f"{score.precision:.3f}", error(score.are)]
                   for name, score in scores.items()])
    report.at_least("Precision of a bucket refreshed each minute", 0.96,
                    {name: scores[name].precision for name in cases})
    report.at_most("Its ARE", 0.02, {name: scores[name].are for name in cases})

    # The clock is in this bucket however long the run takes.
    new_rollup("'100 years'")
    add_flat(keys, "now()", 0, rows // 10)
    session().run(REFRESH)
    written, batches = 0, SMALL_BATCHES // min(shrink, 10)
    for done in range(batches):
        add_flat(keys, "now()", SMALL_BATCH * done, SMALL_BATCH * (done + 1))
        written -= wal_position()
        session().run(REFRESH)
        written += wal_position()
    report.at_most(f"kB of WAL for a refresh of {SMALL_BATCH} rows into a full bucket", 16,
                   {"": written / batches / 1000})


def measure_partitions(report: Report, shrink: int) -> None:
    progress("making partitions")
    table = []
    for partitions in PARTITIONS // shrink // 4, PARTITIONS // shrink:
        new_rollup("'1 hour'", "PARTITION BY LIST (site)")
        for site in range(partitions):
            session().run(f"CREATE TABLE events_{site} PARTITION OF events FOR VALUES IN ({site})")
        session().run(f"""
            INSERT INTO events
            SELECT '2025-01-01Z'::timestamptz + n / 2 * interval '1 day', n / 2, n
            FROM generate_series(0, {2 * partitions - 1}) AS n""")
        cost = footprint(REFRESH)
        table.append([whole(partitions), figure(cost.seconds), figure(cost.peak_bytes / 1e6)])

        # One transaction has too few locks to drop them all.
        session().run("SELECT hc_drop_rollup('r')")
        for site in range(partitions):
            session().run(f"DROP TABLE events_{site}")
    report.detail("The first refresh after new partitions of two rows each",
                  ["Partitions", "Seconds", "Peak, MB"], table, labels=0)
    report.at_most(f"Seconds to refresh {partitions:,} new partitions", 3, {"": cost.seconds})
    report.at_most("MB for the same", 200, {"": cost.peak_bytes / 1e6})


def measure_reads(report: Report, shrink: int) -> None:
    progress("reading one group")
    groups = GROUPS // shrink
    others = f"""INSERT INTO events SELECT '2025-01-02Z', 100 + n % {groups - 100}, n
                 FROM generate_series(1, {2 * groups}) AS n"""
    new_rollup("'1 hour', '{site}'")
    session().run(f"""
        INSERT INTO events SELECT '2025-01-01Z'::timestamptz + n / {groups} * interval '1 hour',
                                  n % {groups}, n FROM generate_series(0, {2 * groups - 1}) AS n;
        CREATE TABLE chosen AS SELECT 7 AS site; {REFRESH}""")
    session().run("VACUUM ANALYZE chosen, r_hc_store, r_hc_queue")
    top = "SELECT hc_topk(hc_union_agg(sketch)) FROM r"
    queries = {"a constant": f"{top} WHERE site = 7",
               "a join": f"{top} JOIN chosen USING (site)",
               "`IN (subquery)`": f"{top} WHERE site IN (TABLE chosen)",
               "a constant, through the function": f"{top}(NULL, NULL) WHERE site = 7",
               "a join, through the function": f"{top}(NULL, NULL) JOIN chosen USING (site)",
               "`max(bucket)`": "SELECT max(bucket) FROM r"}

    def milliseconds() -> dict[str, float]:
        return {name: 1000 * median(session().seconds(query) for _ in range(READS))
                for name, query in queries.items()}

    quiet = milliseconds()
    session().run(others)
    busy = milliseconds()
    report.detail(f"One group of {groups:,}, in ms",
                  ["Chosen by", "Nothing waiting", f"{2 * groups:,} changes of others waiting"],
                  [[name, figure(quiet[name]), figure(busy[name])] for name in queries])
    report.at_most("One group's read while others wait, as a multiple of a constant's when none do",
                   5, {name: busy[name] / quiet["a constant"] for name in queries})
    session().run("DROP TABLE events, chosen CASCADE")


def run(report: Report, shrink: int) -> None:
    measure_accuracy(report, shrink)
    measure_partitions(report, shrink)
    measure_reads(report, shrink)
