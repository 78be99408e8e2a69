"""Accuracy at equal bytes of working state, and the default's state for each kind of key."""

from dataclasses import replace
from itertools import product

from ..contenders import build, ours
from ..costs import state_bytes
from ..metrics import TopScore, score_top
from ..report import Report, error, whole
from ..server import concurrently, progress, session
from ..streams import FLAT, PAIRS, Stream, stored, truth_of

STREAMS = (PAIRS, FLAT)
K = 1000
KEY_BYTES = 8

# For each budget in kB, the best sizes found for each algorithm that stay within it.
SIZES = {
    50: {"heavycache": "1000, workspace => 1600, counters => 2432",
         "heavyguardian": "1000, workspace => 1000, counters => 1024",
         "heavykeeper": "1000, workspace => 1000, counters => 1024",
         "dhs": "1000, workspace => 1000, counters => 1024",
         "interestsketch": "2000, workspace => 2000"},
    100: {"heavycache": "1000, workspace => 5400",
          "heavyguardian": "1000, workspace => 8192, counters => 2048",
          "heavykeeper": "1000, workspace => 8192, counters => 2048",
          "dhs": "1000, workspace => 8192, counters => 2048",
          "interestsketch": "4000, workspace => 4000"},
    300: {"heavycache": "1000, workspace => 18000",
          "heavyguardian": "1000, workspace => 18000",
          "heavykeeper": "1000, workspace => 18000",
          "dhs": "1000, workspace => 18000",
          "interestsketch": "1000, workspace => 9000"},
}
LEAST_PRECISION = {50: 0.85, 300: 0.995}

# Expressions of the bigint "key", and whether those keys are short.
KINDS = {
    "`bigint`": ("key", True),
    "text of up to 15 bytes": ("left(key::text, 13 + abs(key % 3)::int)", True),
    "`uuid`": ("md5(key::text)::uuid", False),
    "text of 48 bytes": ("lpad(key::text, 48, 'x')", False),
    "text of 192 bytes": ("lpad(key::text, 192, 'x')", False),
}

# Numbers of distinct keys up to the default workspace, within which the exact phase ends.
EARLY_KEYS = range(1279, 24_576, 1280)


def with_8_byte_keys(stream: Stream) -> Stream:
    """The same stream with a hash for each key that is no bigint."""
    if session().value(f"SELECT pg_typeof(key)::text FROM {stream.table} LIMIT 1") == "bigint":
        return stream
    return replace(stream, table=stored(
        f"SELECT n, hashtextextended(key::text, 0) AS key FROM {stream.table}"))


def measure_equal_bytes(report: Report, streams: list[Stream]) -> None:
    def measure(case: tuple[str, Stream]) -> tuple[TopScore, int]:
        template, stream = case
        return (score_top(build(ours(template), stream), truth_of(stream), K),
                state_bytes(f"hc_agg(x, {template})", stream.key, stream.table))

    templates = {(budget, name): f"{name}({sizes}, sample => 0)"
                 for budget, by_name in SIZES.items() for name, sizes in by_name.items()}
    cases = list(product(templates.values(), streams))
    results = dict(zip(cases, concurrently(measure, cases)))
    states = {case: max(results[template, s][1] for s in streams)
              for case, template in templates.items()}
    scores = {case: [results[template, s][0] for s in streams]
              for case, template in templates.items()}

    report.table(
        f"Top {K:,} of {KEY_BYTES}-byte keys, as precision / ARE",
        ["Budget", "Template", "State, bytes", *(stream.label for stream in streams)],
        [[f"{case[0]} kB", f"`{template}`", whole(states[case]),
          *(f"{score.precision:.3f} / {error(score.are)}" for score in scores[case])]
         for case, template in templates.items()], labels=2)
    for budget, least in LEAST_PRECISION.items():
        report.at_least(f"`heavycache` in {budget} kB, top {K:,} of {PAIRS.label}, precision",
                        least, {"": scores[budget, "heavycache"][0].precision})
    report.at_least("In 50 kB, as an aim", 0.95, {"": scores[50, "heavycache"][0].precision})
    report.at_most("State as a share of those budgets", 1,
                   {f"{name}, {budget} kB": state / (1000 * budget)
                    for (budget, name), state in states.items()})


def measure_kinds(report: Report, stream: Stream) -> None:
    def measure(kind: str) -> list[int]:
        key = KINDS[kind][0]
        return [max(state_bytes("hc_agg(x)", key, f"""(
                        SELECT hashint8extended(n, 0) FROM generate_series(1, {keys}::bigint) n
                    ) AS early (key)""") for keys in EARLY_KEYS),
                state_bytes("hc_agg(x)", key, stream.table),
                state_bytes("hc_sum_agg(x, 1500)", key, stream.table)]

    states = dict(zip(KINDS, concurrently(measure, KINDS)))
    report.table(f"Bytes of the default's state, on the first {stream.rows:,} rows of "
                 f"{stream.label}",
                 ["Keys", "Early, at the most", "At the end", "With weights of 1,500"],
                 [[kind, *map(whole, sizes)] for kind, sizes in states.items()])
    report.at_most("The default's state for short keys at any time, kB", 800,
                   {kind: max(sizes) / 1000 for kind, sizes in states.items() if KINDS[kind][1]})


def run(report: Report, shrink: int) -> None:
    streams = concurrently(with_8_byte_keys, STREAMS)
    concurrently(truth_of, streams)
    progress("equal bytes")
    measure_equal_bytes(report, streams)
    progress("kinds of key")
    measure_kinds(report, streams[0].prefix(1_000_000))
