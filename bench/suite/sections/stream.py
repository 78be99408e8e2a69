"""COPY into a stream, against COPY into a table that has neither an index nor a rollup."""

from dataclasses import dataclass
from statistics import median

from ..contenders import DEFAULT, Sketch
from ..costs import footprint
from ..metrics import score_top
from ..report import Report, error, figure, whole
from ..server import progress, session
from ..streams import FLAT, stored, truth_of
from .upkeep import MINUTES, REFRESH, wal_position

ROWS = 1_000_000
BATCHES = 10
ROUNDS = 3
COLUMNS = "at timestamptz, site int, url text, ip inet, bytes int, status int, browser text"
MEASURES = "count(*) AS hits, hc_agg(url) AS urls, hc_sum_agg(ip, bytes) AS senders"
TIERS = """'1 minute', tiers => '{"1 hour": null, "1 day": null}'"""


@dataclass(frozen=True)
class Load:
    label: str
    rank: str  # of a key among {keys}, from a uniform {u}
    groups: str = "{}"


ZIPF = "floor({keys} ^ {u})"
DENSE = Load("Zipf keys", ZIPF)
LOADS = (DENSE, Load("uniform keys", "floor({keys} * {u})"),
         Load("Zipf keys, grouped by 2,000 sites", ZIPF, "{site}"))


@dataclass(frozen=True)
class Cost:
    seconds: float
    wal_bytes: float


def uniform(seed: int) -> str:
    return f"((hashint8extended(n, {seed}) & 4294967295) / 2::float8 ^ 32)"


def hits(load: Load, first: int, end: int, rows_a_minute: int) -> str:
    url = load.rank.format(keys=100_000, u=uniform(1))
    address = load.rank.format(keys=200_000, u=uniform(2))
    return f"""
        SELECT '2025-01-01Z'::timestamptz + n * interval '1 minute' / {rows_a_minute},
               floor(2000 ^ {uniform(3)})::int,
               'https://example.com/articles/' || left(md5({url}::text), 13),
               '10.0.0.0'::inet + (hashint8extended({address}::bigint, 0) & 16777215),
               (200 + 20000 * {uniform(4)})::int, 200, 'Firefox'
        FROM (SELECT generate_series({first}::bigint, {end - 1})) AS g (n)"""


def write_batches(load: Load, rows: int) -> list[str]:
    directory = session().value("SHOW data_directory")
    files = [f"{directory}/batch_{batch}" for batch in range(BATCHES)]
    size = rows // BATCHES
    for batch, file in enumerate(files):
        query = hits(load, batch * size, (batch + 1) * size, rows // 5)
        session().run(f"COPY ({query}) TO '{file}'")
    return files


def new_source(method: str, groups: str = "{}") -> None:
    session().run(f"""
        DROP TABLE IF EXISTS events CASCADE;
        CREATE TABLE events ({COLUMNS}) USING {method}""")
    if method == "hc_stream":
        session().run(f"""
            SELECT hc_create_rollup('r', 'events', NULL, 'at', {TIERS}, group_by => '{groups}',
                                    measures => '{MEASURES}');
            SELECT hc_alter_rollup('r', 'refresh_every', NULL)""")


def processor_seconds() -> float:
    return int(session().value("SELECT pg_read_file('/proc/self/schedstat')").split()[0]) / 1e9


def cost_of(statements: list[str]) -> Cost:
    seconds, position = processor_seconds(), wal_position()
    for statement in statements:
        session().run(statement)
    return Cost(processor_seconds() - seconds, wal_position() - position)


def compare(load: Load, rows: int) -> tuple[Cost, Cost]:
    copies = [f"COPY events FROM '{file}'" for file in write_batches(load, rows)]
    refreshed = [step for pair in zip(copies[::2], copies[1::2]) for step in (*pair, REFRESH)]
    tables, streams = [], []
    for _ in range(ROUNDS):
        new_source("heap")
        tables.append(cost_of(copies))
        new_source("hc_stream", load.groups)
        streams.append(cost_of(refreshed))

    def middle(costs: list[Cost]) -> Cost:
        return Cost(median(c.seconds for c in costs), median(c.wal_bytes for c in costs))

    return middle(tables), middle(streams)


def measure_loads(report: Report, shrink: int) -> None:
    lines, times, wal = [], {}, {}
    for load in LOADS:
        progress(load.label)
        table, stream = compare(load, ROWS // shrink)
        ratios = stream.seconds / table.seconds, stream.wal_bytes / table.wal_bytes
        lines.append([load.label, *map(figure, (
            table.seconds, stream.seconds, ratios[0],
            table.wal_bytes / 1e6, stream.wal_bytes / 1e6, ratios[1]))])
        if load.groups == DENSE.groups:
            times[load.label], wal[load.label] = ratios
    report.table(f"{ROWS // shrink:,} rows in five minutes",
                 ["Rows", "Table, s", "Stream, s", "Ratio", "Table's WAL, MB", "Stream's", "Ratio"],
                 lines)
    report.at_most("Time of a dense COPY and its refreshes, as a multiple of a bare table's", 1.1,
                   times)
    report.at_most("Their WAL, likewise", 0.2, wal)


def measure_memory(report: Report, shrink: int) -> None:
    progress("one long COPY")
    file = f"{session().value('SHOW data_directory')}/batch_0"
    peaks = {}
    for rows in 2 * ROWS // shrink, 4 * ROWS // shrink:
        session().run(f"COPY ({hits(DENSE, 0, rows, ROWS // shrink // 5)}) TO '{file}'")
        new_source("hc_stream")
        peaks[rows] = footprint(f"COPY events FROM '{file}'").peak_bytes
    report.detail("One COPY", ["Rows", "Peak, MB"],
                  [[whole(rows), figure(peak / 1e6)] for rows, peak in peaks.items()], labels=0)
    report.at_most("Memory of a COPY, as a multiple of that of one half as long", 1.1,
                   {"": peaks[max(peaks)] / peaks[min(peaks)]})


def measure_accuracy(report: Report, shrink: int) -> None:
    keys = stored(f"SELECT n, key::text FROM {FLAT.table}")
    session().run(f"CREATE INDEX ON {keys} (n)")
    rows, scores = FLAT.rows, {}
    for refreshes in MINUTES // min(shrink, 10), 30:
        progress(f"refreshing {refreshes} times")
        session().run(f"""
            DROP TABLE IF EXISTS events CASCADE;
            CREATE TABLE events (at timestamptz, key text) USING hc_stream;
            SELECT hc_create_rollup('r', 'events', 'key', 'at', {TIERS});
            SELECT hc_alter_rollup('r', 'refresh_every', NULL)""")
        for done in range(refreshes):
            session().run(f"""
                INSERT INTO events
                SELECT '2025-01-01Z'::timestamptz + interval '{done} minutes', key FROM {keys}
                WHERE n > {rows * done // refreshes} AND n <= {rows * (done + 1) // refreshes}""")
            session().run(REFRESH)
        label = f"{refreshes:,} minutes"
        kept = stored(f"SELECT sketch AS s, '{label}' AS label FROM r(NULL, NULL, '1 day')")
        scores[label] = score_top(Sketch(DEFAULT, kept, kept), truth_of(FLAT), 1000)
    report.detail(f"The day's top 1,000 of {FLAT.label}, refreshed each minute",
                  ["Rows spread over", "Precision", "ARE"],
                  [[name, f"{score.precision:.3f}", error(score.are)]
                   for name, score in scores.items()])
    report.at_least("Precision of a stream's day, refreshed each minute", 0.96,
                    {name: score.precision for name, score in scores.items()})
    report.at_most("Its ARE", 0.02, {name: score.are for name, score in scores.items()})
    session().run("DROP TABLE events CASCADE")


def run(report: Report, shrink: int) -> None:
    measure_loads(report, shrink)
    measure_memory(report, shrink)
    measure_accuracy(report, shrink)
