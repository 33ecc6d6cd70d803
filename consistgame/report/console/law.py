"""What the questions print under a law of shocks."""

import math

from consistgame.analysis import results
from consistgame.core.errors import counted, listing
from consistgame.core.wording import p_value
from consistgame.report.console import pieces, sets, verdicts
from consistgame.report.console.figures import alike, figure
from consistgame.report.console.terminal import say, table
from consistgame.sets.values import RULING_SHARE

MOST_BY_CORRELATION = 3  # targets, beyond which each correlation's intervals are left to --json


def _heading(result: results.SetResult, what: str) -> None:
    correlations = ", ".join(f"{value:g}" for value in result.correlation or [])
    several = "s" * (len(result.correlation or []) > 1)
    say(f"{counted(result.observations, 'observation')}. {what}.", "bold")
    units = "sigma" if result.units == "sigma" else "payoffs"
    law = f"{str(result.law).title()} shocks, with correlation{several} {correlations}"
    say(f"{law}. In units of {units}.", "bold")


def _level(result: results.SetResult) -> str:
    return f"{100 * result.confidence:.6g}%"


def _closing(result: results.SetResult, uses_game: bool) -> None:
    """The model's own test is repeated here, so that it is not lost with standard error."""
    if len(result.by_correlation) > 1:
        _correlations(result)
    found = 1.0 if result.model_p_value is None else result.model_p_value
    if found < 1 - result.confidence:
        say(f"The data reject the model itself ({p_value(found)}).", "bold")
    elif len(result.by_correlation) <= 1 and result.status == "ok":
        say(f"The model's own test does not reject it ({p_value(found)}).")
    pieces.closing_notes(result, uses_game)


def _correlations(result: results.SetResult) -> None:
    each = result.by_correlation
    names = list(dict.fromkeys(name for own in each for name in own.bounds))
    names = names if len(names) <= MOST_BY_CORRELATION else []
    tested = each[0].p_value is not None
    digits = alike([[end for own in each for end in own.bounds.get(name, ())] for name in names])
    rows = [
        [
            f"{own.correlation:g}",
            p_value(own.model_p_value, ""),
            "yes" if own.ruled_out else "no",
            *([p_value(own.p_value or 0.0, "")] if tested else []),
            *(
                " to ".join(write.interval(own.bounds[name])) if name in own.bounds else "empty"
                for name, write in zip(names, digits, strict=True)
            ),
        ]
        for own in each
    ]
    table(["Correlation", "Model's p", "Ruled out", *["Test's p"] * tested, *names], rows, labels=0)
    if any(own.model_p_value < 1 - result.confidence and not own.ruled_out for own in each):
        bar = RULING_SHARE * (1 - result.confidence)
        say(f"A correlation is ruled out if its p is below {bar:.3g}, unless all are.")


def _nothing_left(result: results.SetResult) -> None:
    say("The confidence set is empty: the data reject this model and its constraints.", "bold")
    _closing(result, False)


def show_recover(result: results.RecoverResult) -> None:
    _heading(result, "The best fit")
    if result.status == "empty":
        return _nothing_left(result)
    shown = sets.estimates(result, "Best fit") if result.estimates else False
    if result.sigma is not None:
        say(f"The best fit for sigma is {figure(result.sigma)}.")
    say("`diameter` gives confidence intervals." if result.estimates else "There is no estimate.")
    _closing(result, shown)


def show_diameter(result: results.DiameterResult) -> None:
    together = "which hold together" if result.jointly else "each by itself"
    _heading(result, f"{_level(result)} confidence intervals, {together}")
    if result.status == "empty":
        return _nothing_left(result)
    pieces.intervals_table(result)
    if result.sigma_bounds is not None:
        low, high = alike([list(result.sigma_bounds)])[0].interval(result.sigma_bounds)
        say(f"Sigma is between {low} and {high}.")
    for sign, names in sets.signs(result).items():
        say(f"Shown to be {sign}: {listing(names, 12)}.")
    if result.free_directions:
        sets.free_directions(result, "use --assume, fewer terms or more markets.")
    if result.too_wide:
        say(
            f"The widest interval is above the {figure(result.fail_above)} of --fail-above.", "bold"
        )
    _closing(result, pieces.are_payoffs(result, result.bounds))


def show_region(result: results.RegionResult) -> None:
    _heading(result, f"A {_level(result)} confidence region")
    if result.status == "empty":
        return _nothing_left(result)
    pieces.intervals_table(result)
    say(
        f"The region for {result.axes[0]} and {result.axes[1]} together is a polygon with "
        f"{counted(len(result.polygon), 'corner')}; --json lists them and --plot draws it. The "
        "table gives its extent, and `diameter` gives a narrower interval for each alone."
    )
    if result.unbounded:
        say("The region is unbounded, and the polygon is only the part near the best fit.")
    _closing(result, pieces.are_payoffs(result, result.bounds))


def _verdict(result: results.PropertyResult | results.CheckResult, what: str) -> None:
    found, size = p_value(result.p_value or 0.0), f"{100 * (1 - result.confidence):.6g}%"
    if result.verdict == "rejected":
        return say(f"Rejected at the {size} level: {found}.", "bold")
    say(f"Not rejected at the {size} level: {found}.", "bold")
    say(f"That does not show that {what}.")


def show_property(result: results.PropertyResult) -> None:
    _heading(result, "A test")
    verdicts.state_property(result)
    _verdict(result, "the true game has the property")
    _closing(result, result.property != "linear")


def show_check(result: results.CheckResult) -> None:
    _heading(result, "A test of the given game")
    _verdict(result, "it is the true game")
    say(result.matching)
    _closing(result, not result.matching.startswith("Estimates"))


def _outward(low: float, high: float) -> tuple[str, str]:
    return f"{math.floor(1000 * low) / 1000:.3f}", f"{math.ceil(1000 * high) / 1000:.3f}"


def show_predict(result: results.PredictResult) -> None:
    _heading(result, f"{_level(result)} intervals for the chance of each outcome")
    if result.status == "empty":
        return _nothing_left(result)
    shown = result.outcomes
    if len(shown) > 16:
        shown = sorted(shown, key=lambda one: -(one.probability or (0, 0))[1])[:16]
    rows = [
        [", ".join(one.profile), one.equilibrium, *_outward(*one.probability or (0, 1))]
        for one in shown
    ]
    headers = [listing(list(result.actions or {}), 8), "With no shock", "Low", "High"]
    table(headers, rows, labels=2)
    if len(shown) < len(result.outcomes):
        say(f"These are the likeliest {len(shown)} of {len(result.outcomes):,}; {pieces.SEE_JSON}")
    say(
        "High bounds the chance of being an equilibrium, and Low that of being the only one. The "
        "second column says whether it is an equilibrium when every shock is 0."
    )
    _closing(result, True)
