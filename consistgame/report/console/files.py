"""What `validate` prints."""

from consistgame.analysis.results import FileReport, ValidateResult
from consistgame.core.errors import counted, listing
from consistgame.report.console.figures import figure
from consistgame.report.console.terminal import say, table


def show_validate(result: ValidateResult) -> None:
    for index, report in enumerate(result.files):
        if index:
            say()
        if report.faults:
            say(f"{report.file}: {counted(len(report.faults), 'fault')}.", "bold")
        elif report.observations is None:
            say(f"{report.file}: a well-formed {report.kind}.", "bold")
        else:
            _dataset(report)


def _dataset(report: FileReport) -> None:
    kind = "Cournot" if report.kind == "cournot" else "finite"
    say(f"{report.file}: a well-formed {kind} dataset.", "bold")
    players = listing(report.players, 6)
    if report.shape and len(report.shape) <= 6:
        players += f" ({' x '.join(map(str, report.shape))} actions)"
    rows = [
        ["Players", players],
        ["Observations", f"{report.observations:,}"],
        ["They give", ", ".join(report.observed)],
        ["Unknowns", f"{report.unknowns:,}"],
        ["Shocks", f"{report.shocks:,}"],
    ]
    if report.rank is not None:
        rows += [
            ["Rank of the play", f"{report.rank:,} of {report.profiles:,} profiles"],
            ["Its condition number", f"{figure(report.condition)} (1 is the most varied play)"],
            ["Never played", listing([f"[{name}]" for name in report.never_played], 4) or "none"],
        ]
    table([], rows, labels=2)
    if report.unidentified:
        say(
            f"Nothing restricts {counted(report.unidentified, 'direction')} in the unknowns, so "
            "some intervals will be unbounded at any budget."
        )
    bounded = {name: own for name, own in report.recovery.items() if own.d2 is not None}
    if bounded:
        headers = [f"{metric} budget {figure(budget)}" for metric, budget in report.budgets.items()]
        rows = [[name, figure(own.d2), figure(own.dinf)] for name, own in bounded.items()]
        title = "Recovery bounds: how far the best fit can be from the true payoffs"
        table(["Player", *headers], rows, title=title)
        say("Under d2 that is the Euclidean distance, and under dinf the largest entry.")
    reasons: dict[str, list[str]] = {}
    for name, own in report.recovery.items():
        reasons.setdefault("; ".join(own.fails), []).append(name)
    for reason, names in reasons.items():
        whom = listing(names, 6)
        if reason:
            say(
                f"No recovery bound (a guarantee that the best fit is near the truth) applies to "
                f"{whom}: {reason}. The intervals of `diameter` do not need one."
            )
        elif not bounded:
            say(f"The recovery bounds apply to {whom}. Give --sigma or --delta to see them.")
