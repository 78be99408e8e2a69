"""Many small groups, beside an exact GROUP BY on (group, key)."""

from statistics import median

from ..costs import FEWEST_ROUNDS, Footprint, footprint
from ..report import Report, figure
from ..server import progress, session
from ..streams import stored


def run(report: Report, shrink: int) -> None:
    rows, time_ratios, memory_ratios = [], {}, {}
    for groups, size, unit, key in ((1_000_000 // shrink, 3, "keys", "hashint8extended(n, 0)"),
                                    (10_000 // shrink, 1000, "rows", "key")):
        case = f"{groups:,} groups of {size:,} {unit}"
        progress(case)
        table = stored(f"SELECT n % {groups} AS g, {key} AS key FROM zipf_10 LIMIT {groups * size}")
        session().run(f"SELECT pg_prewarm('{table}')")
        queries = {
            name: f"SELECT count(a) FROM (SELECT {call} FROM {table} GROUP BY {by}) AS groups (a)"
            for name, call, by in (("exact", "count(*)", "g, key"), ("hc_agg", "hc_agg(key)", "g"))}

        runs: dict[str, list[Footprint]] = {name: [] for name in queries}
        for _ in range(FEWEST_ROUNDS):
            for name, query in queries.items():
                runs[name].append(footprint(query, warm_up=f"SELECT count(*) FROM {table}"))
        seconds = {name: median(run.seconds for run in runs[name]) for name in runs}
        peaks = {name: max(run.peak_bytes for run in runs[name]) for name in runs}

        rows += [[case, name, "hash" if "HashAggregate" in session().plan(query) else "sort",
                  figure(seconds[name]), figure(peaks[name] / 2**20),
                  figure(runs[name][0].spilled_bytes / 2**20)]
                 for name, query in queries.items()]
        time_ratios[case] = seconds["hc_agg"] / seconds["exact"]
        memory_ratios[case] = peaks["hc_agg"] / peaks["exact"]

    report.detail("With the plan that the planner chooses",
                  ["", "", "Plan", "Seconds", "Peak, MB", "Temporary files, MB"], rows, labels=3)
    report.at_most("Many groups, time as a multiple of the exact query's", 2, time_ratios)
    report.at_most("The same for peak memory", 2, memory_ratios)
