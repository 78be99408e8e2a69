"""The time to ask a stored sketch."""

from ..contenders import DEFAULT, PARTS, Contender, available, build, datasketches, topn
from ..costs import Timed, median_seconds
from ..report import Report, figure
from ..streams import PAIRS, ZIPF_10, Stream, stored
from .spread import SPREAD, next_words

KEYS = 100_000
STREAMS = (PAIRS, ZIPF_10)
TOP_10 = "hc_topk(s, 10)"
FIRST_KEY = "hc_frequency, a new sketch each call"
NEXT_KEY = "hc_frequency, many keys of one sketch"
CHANGES = "hc_heavy_changes(old, new)"
QUESTIONS = ("hc_trending(old, new)", "hc_overlap(old, new)", "hc_shares(new)",
             "hc_forget(new, heaviest)")


def milliseconds_a_call(stream: Stream) -> dict[str, float]:
    """Each call but those of NEXT_KEY gets another sketch, so that no cache helps it."""
    queries = {}
    for contender in available(DEFAULT, topn(3000), datasketches(13)):
        parts = build(contender, stream, PARTS).parts_table
        top = contender.top_query(f"SELECT s FROM {parts}", 10)
        name = TOP_10 if contender == DEFAULT else f"top 10 of {contender.label}"
        queries[name] = Timed(f"SELECT count(*) FROM ({top}) AS top", contender.setup)

    sketch, keys = build(DEFAULT, stream, PARTS), stream.prefix(KEYS)
    queries[FIRST_KEY] = Timed(f"""
        SELECT sum(hc_frequency(s, (SELECT key FROM {keys.table} LIMIT 1)))
        FROM {sketch.parts_table}""")
    queries[NEXT_KEY] = Timed(
        f"SELECT sum(hc_frequency(s, key)) FROM {sketch.table}, {keys.table}")
    return {name: 1e3 * seconds / (keys.rows if name == NEXT_KEY else PARTS)
            for name, seconds in median_seconds(queries).items()}


def multiples_of_changes(contender: Contender, stream: Stream) -> dict[str, float]:
    """Each question's time over that of CHANGES, on every part and the one before it."""
    periods = stored(f"""
        SELECT lag(s) OVER (ORDER BY part) AS old, s AS new, (hc_top_items(s, 1))[1] AS heaviest
        FROM {build(contender, stream, PARTS).parts_table} OFFSET 1""")
    seconds = median_seconds({call: Timed(f"SELECT count(answer) FROM {periods}, {call} AS answer")
                              for call in (CHANGES, *QUESTIONS)})
    return {call: seconds[call] / seconds[CHANGES] for call in QUESTIONS}


def run(report: Report, shrink: int) -> None:
    times = {stream.label: milliseconds_a_call(stream) for stream in STREAMS}
    report.table("Milliseconds a call", ["", *times],
                 [[name, *(figure(column[name]) for column in times.values())]
                  for name in times[PAIRS.label]])
    report.at_most(f"`{TOP_10}`, ms", 0.3, {name: t[TOP_10] for name, t in times.items()})
    report.at_most("`hc_frequency` of many keys, time a key as a share of one decoding", 0.01,
                   {name: t[NEXT_KEY] / t[FIRST_KEY] for name, t in times.items()})

    multiples = {stream.label: multiples_of_changes(DEFAULT, stream) for stream in STREAMS}
    multiples["spread"] = multiples_of_changes(SPREAD, next_words())
    report.detail(f"Time as a multiple of `{CHANGES}`", ["", *multiples],
                  [[call, *(f"{column[call]:.2f}" for column in multiples.values())]
                   for call in QUESTIONS])
    report.at_most("A question's time, as a multiple of `hc_heavy_changes`", 2,
                   {f"{call}, {name}": column[call]
                    for name, column in multiples.items() for call in QUESTIONS})
