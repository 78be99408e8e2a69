"""Time and memory as the rows and the capacity grow."""

from ..contenders import DEFAULT
from ..costs import Timed, footprint, median_seconds, state_bytes
from ..plot import Chart, Panel
from ..report import Report, figure, whole
from ..server import progress
from ..streams import ALL_DISTINCT, PAIRS, ZIPF_10, Stream, generated_zipf
from .speed import COUNT, EXACT, RIVAL, TOPN, top_100_seconds

CAPACITIES = (100, 1000, 10_000, 100_000)
# In this order the sketches have the colours that they have in the other plots.
PLOTTED = (DEFAULT.label, TOPN.label, RIVAL.label, EXACT, COUNT)


def time_by_rows(stream: Stream) -> Panel:
    times = {prefix.rows: top_100_seconds(prefix)
             for prefix in (stream.prefix(10**power) for power in range(2, 8))}
    return {name: [(rows, 1e3 * seconds[name]) for rows, seconds in times.items()]
            for name in PLOTTED if name in times[stream.rows]}


def measure_long_stream(report: Report, longest: int) -> None:
    progress(f"{longest:,} rows")
    rows, peaks = [], []
    for length in longest // 100, longest // 10, longest:
        source = generated_zipf("1", str(length))
        count, sketch = (footprint(f"SELECT {aggregate}(key) IS NULL FROM {source}")
                         for aggregate in ("count", "hc_agg"))
        peaks.append(sketch.peak_bytes)
        rows.append([whole(length), figure(count.seconds), figure(sketch.seconds),
                     whole(sketch.peak_bytes)])
    report.detail("`zipf-1.0` generated within the query, one run each",
                  ["Rows", "`count(key)`, seconds", "`hc_agg`, seconds", "Peak, bytes"], rows, 0)
    report.at_most(f"Peak memory at {longest:,} rows, as a multiple of that at {longest // 100:,}",
                   1.25, {"": peaks[-1] / peaks[0]})


def measure_capacities(report: Report) -> None:
    progress("capacities")
    stream = ALL_DISTINCT
    stream.warm()
    times = median_seconds({
        0: Timed(f"SELECT count(n) FROM {stream.table}"),
        **{capacity: Timed(f"SELECT hc_agg(n, heavycache({capacity})) IS NULL FROM {stream.table}")
           for capacity in CAPACITIES}})
    count = times.pop(0)
    report.detail(
        f"{stream.rows:,} distinct keys",
        ["Capacity", "ns a row", "Multiple of `count(key)`", "State, bytes"],
        [[whole(capacity), figure(1e9 * seconds / stream.rows), f"{seconds / count:.2f}",
          whole(state_bytes(f"hc_agg(x, heavycache({capacity}))", "n", stream.table))]
         for capacity, seconds in times.items()], labels=0)
    report.at_most(f"Capacities {CAPACITIES[0]} to {CAPACITIES[-1]:,}, slowest over fastest", 3,
                   {"": max(times.values()) / min(times.values())})


def run(report: Report, shrink: int) -> None:
    title = "Time to the top 100 against rows"
    chart = Chart({stream.name: time_by_rows(stream) for stream in (PAIRS, ZIPF_10)}, columns=2)
    report.image("time-by-rows", title, chart.svg(title, "Rows", "Milliseconds (lower is better)"))
    measure_long_stream(report, 100_000_000 // shrink)
    measure_capacities(report)
