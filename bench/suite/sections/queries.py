"""The time to ask a stored sketch."""

from ..contenders import DEFAULT, PARTS, available, build, datasketches, topn
from ..costs import Timed, median_seconds
from ..report import Report, figure
from ..streams import PAIRS, ZIPF_10, Stream

KEYS = 100_000
STREAMS = (PAIRS, ZIPF_10)
TOP_10 = "hc_topk(s, 10)"
FIRST_KEY = "hc_frequency, a new sketch each call"
NEXT_KEY = "hc_frequency, many keys of one sketch"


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


def run(report: Report, shrink: int) -> None:
    times = {stream.label: milliseconds_a_call(stream) for stream in STREAMS}
    report.table("Milliseconds a call", ["", *times],
                 [[name, *(figure(column[name]) for column in times.values())]
                  for name in times[PAIRS.label]])
    report.at_most(f"`{TOP_10}`, ms", 0.3, {name: t[TOP_10] for name, t in times.items()})
    report.at_most("`hc_frequency` of many keys, time a key as a share of one decoding", 0.01,
                   {name: t[NEXT_KEY] / t[FIRST_KEY] for name, t in times.items()})
