"""What `recover`, `diameter` and `region` print."""

from collections.abc import Mapping

from consistgame.analysis.results import DiameterResult, RecoverResult, RegionResult
from consistgame.errors import counted, listing
from consistgame.report import pieces
from consistgame.report.console import say, table
from consistgame.report.figures import Digits, alike, figure


def show_recover(result: RecoverResult) -> None:
    pieces.budget_line(result, result.min_delta)
    if result.min_delta is None:
        return pieces.empty_set(None)
    if result.trivial:
        return say(
            "There is no estimate: a game in which everyone is indifferent explains any play."
        )
    by_payoff = pieces.are_payoffs(result, result.estimates)
    if not by_payoff and result.estimates:
        pieces.values_table("Parameter", result.estimates, result.truth)
    shown = pieces.game_tables(result, result.game, result.below)
    if by_payoff and not shown:
        pieces.values_table("Payoff", result.estimates, result.truth)
    pieces.misfits_table(result.misfits, result.metric)
    if result.status == "empty":
        pieces.empty_set(result.min_delta)
    elif result.nearest_distance is not None:
        say(
            "This is the consistent game nearest to the one that you gave, at a distance of "
            f"{figure(result.nearest_distance)} in the {result.norm}-norm."
        )
    elif result.min_delta == 0:
        say(
            "This game explains every observation exactly, with no shocks. `diameter` shows how far other games that do so can differ."
        )
    else:
        say(
            "This game explains the play with the smallest shocks. If shocks are independent and "
            f"normal, the data rule out a sigma below {figure(result.min_sigma)} at "
            f"{100 * result.confidence:.6g}% confidence. `diameter` shows how far the estimates can "
            "move."
        )
    pieces.closing_notes(result, shown)


def show_diameter(result: DiameterResult) -> None:
    pieces.budget_line(result, result.min_delta)
    if result.status == "empty":
        return pieces.empty_set(result.min_delta)
    pieces.intervals_table(result.bounds, result.estimates, result.truth)
    if result.below:
        rows = [[name, f"below {figure(value, 'inf')}"] for name, value in result.below.items()]
        table(["Never played", "Payoff"], rows[: pieces.MOST_ROWS])
    _bands(result)
    _trace(result)
    meaning = (
        "Each interval holds every value that some game takes while explaining all the play with "
        "shocks inside the budget."
    )
    if result.unbounded:
        say(
            f"{meaning} Some are unbounded: the data cannot tell games apart along these directions:"
        )
        for direction in result.free_directions[:4]:
            say(f"- {_direction(direction)}")
        ways = "--assume, payoff_bounds in the model, observed payoffs or more varied play"
        if pieces.are_payoffs(result, result.bounds) and " - " not in next(iter(result.bounds)):
            ways = f"{ways}; --of incentives bounds the differences that drive choices"
        say(f"To pin them down, use {ways if result.actions else '--assume, or a lower --degree'}.")
    else:
        name = max(result.bounds, key=lambda name: pieces.width_of(result.bounds[name]))
        say(
            f"{meaning} The diameter, or widest interval, is {figure(result.diameter)}, for {name}."
        )
    _signs(result)
    if result.too_wide:
        say(f"That is wider than the {figure(result.fail_above)} that --fail-above allows.", "bold")
    pieces.closing_notes(result, pieces.are_payoffs(result, result.bounds))
    if not result.assumptions:
        say("The budget is an assumption about the shocks, so these are not confidence intervals.")


def _direction(direction: Mapping[str, float]) -> str:
    return listing([f"{name} {value:+.3g}" for name, value in direction.items()], 6)


def _signs(result: DiameterResult) -> None:
    if len(result.bounds) > 12:
        return
    noise = 1e-12 * max(
        (abs(end) for pair in result.bounds.values() for end in pair if end), default=0
    )
    signs = {
        "positive": [name for name, (low, _) in result.bounds.items() if (low or 0) > noise],
        "negative": [name for name, (_, high) in result.bounds.items() if (high or 0) < -noise],
    }
    stated = [f"Certainly {sign}: {', '.join(names)}." for sign, names in signs.items() if names]
    if stated:
        say(" ".join(stated))


def _bands(result: DiameterResult) -> None:
    points = [(firm, point) for firm, own in result.marginal_costs.items() for point in own]
    flat = all(len({point.bounds for point in own}) == 1 for own in result.marginal_costs.values())
    if flat or ".mc(" in next(iter(result.bounds)):
        return
    shown = points[: 2 * pieces.MOST_ROWS]
    digits = alike([[*point.bounds, point.estimate] for _, point in shown])
    output = Digits(point.quantity for _, point in shown)
    rows = [
        [firm, output(point.quantity), write(point.estimate), *write.interval(point.bounds)]
        for (firm, point), write in zip(shown, digits, strict=True)
    ]
    table(["Firm", "Output", "Best fit", "Low", "High"], rows, title="Marginal cost")
    if len(points) > len(shown):
        say(f"These are the first {len(shown)} of {len(points):,}; {pieces.SEE_JSON}")


def _trace(result: DiameterResult) -> None:
    if not result.trace:
        return
    names, rows = pieces.widest(result.bounds, 12), []
    for name, write in zip(
        names, alike([list(result.bounds[name]) for name in names]), strict=True
    ):
        for step, point in enumerate(result.trace):
            rows.append(
                ["" if step else name, figure(point.delta), *write.interval(point.bounds[name])]
            )
    table(["", "Budget", "Low", "High"], rows, title="The intervals as the budget grows")
    rows = []
    for name in pieces.widest(result.bounds, pieces.MOST_ROWS):
        budget, estimate = result.sign_budgets[name], result.estimates.get(name, 0.0)
        never = budget is not None and budget <= (result.min_delta or 0) * (1 + 1e-9)
        ratio = (
            f"{budget / result.min_delta:.4g}" if budget and result.min_delta and not never else ""
        )
        sign = "" if never else "positive" if estimate > 0 else "negative"
        rows.append([name, sign, "never certain" if never else figure(budget, "any budget"), ratio])
    table(
        ["", "Sign", "Certain below", "Times the smallest"],
        rows,
        labels=2,
        title="When each sign stops being certain",
    )


def show_region(result: RegionResult) -> None:
    pieces.budget_line(result, result.min_delta)
    if result.status == "empty":
        return pieces.empty_set(result.min_delta)
    pieces.intervals_table(result.bounds, result.estimates, result.truth)
    say(
        f"The pairs of {result.axes[0]} and {result.axes[1]} that consistent games take form a convex "
        f"region. It is outlined to within {100 * result.accuracy:g}% of its width by a polygon with "
        f"{counted(len(result.polygon), 'corner')}, which --json lists and --plot draws."
    )
    if result.unbounded:
        say(
            "The region is unbounded, and the polygon is only the part near the best fit. `diameter` names the free directions."
        )
    pieces.closing_notes(result, pieces.are_payoffs(result, result.bounds))
