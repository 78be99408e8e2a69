"""The grid again, on workloads whose heavy keys come and go."""

from ..contenders import DEFAULT, available
from ..report import Report, figure
from ..server import concurrently
from ..streams import DRIFTING, truth_of
from .grid import RIVAL, Scores, measure, tabulate

# An ARE of this much or less passes, whatever the rival's.
ENOUGH_ARE = 0.02


def judge(report: Report, default: Scores, rival: Scores) -> None:
    shares = {case.label: 0 if default[case].are <= ENOUGH_ARE else
              default[case].are / top.are if top.are else float("inf")
              for case, top in rival.items()}
    report.at_least("The default, lead in precision over `topn`", 0,
                    {case.label: default[case].precision - top.precision
                     for case, top in rival.items()})
    report.at_most(f"Its ARE, if above {figure(ENOUGH_ARE, 1)}, over `topn`'s", 1, shares)
    report.at_most("The same, as an aim", 0.25, shares)


def run(report: Report, shrink: int) -> None:
    concurrently(truth_of, DRIFTING)
    results = {"default": measure(DRIFTING, lambda _: DEFAULT)}
    if available(RIVAL):
        results[RIVAL.label] = measure(DRIFTING, lambda _: RIVAL)
    tabulate(report, DRIFTING, results)
    judge(report, results["default"], results.get(RIVAL.label, {}))
