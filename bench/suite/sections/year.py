"""A year of hourly parts, merged at once and by way of days and months."""

from ..contenders import DEFAULT, Sketch
from ..costs import Timed, footprint, median_seconds, state_bytes
from ..metrics import score_top
from ..report import Report, error, figure, whole
from ..server import in_background, progress, session
from ..streams import count_exactly, generated_zipf, stored

HOURS = 8760
ROWS_AN_HOUR = 4000


def union_by(table: str, period: str) -> tuple[str, float]:
    """A table of the unions of each period, and the seconds that making them takes."""
    query = f"""SELECT date_trunc('{period}', at) AS at, hc_union_agg(s) AS s
                FROM (SELECT * FROM {table} ORDER BY date_trunc('{period}', at), at) AS ordered
                GROUP BY 1 ORDER BY 1"""
    return stored(query), session().seconds(f"SELECT count(s) FROM ({query}) AS unions")


def run(report: Report, shrink: int) -> None:
    hours = HOURS // shrink
    year = generated_zipf("1", str(hours * ROWS_AN_HOUR))
    hour = generated_zipf(f"h * {ROWS_AN_HOUR} + 1", f"(h + 1) * {ROWS_AN_HOUR}")
    hourly_query = f"""
        SELECT timestamp '2025-01-01' + h * interval '1 hour' AS at,
               (SELECT hc_agg(key) FROM {hour}) AS s
        FROM generate_series(0, {hours - 1}) AS h"""
    progress("building the hours and counting exactly")
    counting = in_background(lambda: count_exactly(year))
    hourly, truth = stored(hourly_query), counting.result()

    progress("merging")
    sources = {n: f"(SELECT s FROM {hourly} LIMIT {n}) AS hours"
               for n in (hours // 8, hours // 4, hours)}
    unions = {n: Timed(f"SELECT hc_union_agg(s) IS NULL FROM {source}")
              for n, source in sources.items()}
    times = median_seconds(unions)
    peaks = {n: footprint(union.query).peak_bytes for n, union in unions.items()}
    report.detail(
        f"Hours of {ROWS_AN_HOUR:,} rows, merged at once",
        ["Parts", "Seconds", "µs a part", "State, bytes", "Peak, bytes"],
        [[whole(n), figure(times[n]), figure(1e6 * times[n] / n),
          whole(state_bytes("hc_union_agg(x)", "s", source)), whole(peaks[n])]
         for n, source in sources.items()], labels=0)

    staged, staged_seconds = hourly, 0.0
    for period in "day", "month", "year":
        staged, seconds = union_by(staged, period)
        staged_seconds += seconds
    rows = []
    for name, table, seconds, precision in (("at once", hourly, times[hours], 0.98),
                                            ("by days and months", staged, staged_seconds, 0.97)):
        sketch = Sketch(DEFAULT, stored(f"SELECT hc_union_agg(s) AS s FROM {table}"), table)
        tops = [score_top(sketch, truth, k) for k in (100, 1000)]
        rows.append([name, figure(seconds),
                     *(f"{top.precision:.3f} / {error(top.are)}" for top in tops)])
        report.at_least(f"Top 1,000 of a year merged {name}, precision", precision,
                        {"": tops[1].precision})
    report.table(f"All {hours:,} hours, as precision / ARE",
                 ["Merged", "Seconds", "Top 100", "Top 1,000"], rows)

    report.at_most("Peak MB of the year's union", 8, {"": peaks[hours] / 2**20})
    few = min(sources)
    report.at_most(f"Time a part at {hours:,} parts, as a multiple of that at {few:,}", 1.25,
                   {"": times[hours] / hours / (times[few] / few)})
    report.at_most("The same for peak memory", 1.25, {"": peaks[hours] / peaks[few]})
