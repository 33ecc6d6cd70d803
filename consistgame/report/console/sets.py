"""What `recover`, `diameter` and `region` print."""

from collections.abc import Mapping

from consistgame.analysis.describe import NEAR
from consistgame.analysis.results import DiameterResult, RecoverResult, RegionResult
from consistgame.core.errors import counted, listing
from consistgame.report.console import pieces
from consistgame.report.console.figures import Digits, alike, figure
from consistgame.report.console.terminal import say, table
from consistgame.report.names import shortened

MOST_DIRECTIONS = 4
_PINS = "use --assume, payoff_bounds in the model, observed payoffs or more varied play."


def show_recover(result: RecoverResult) -> None:
    pieces.budget_line(result)
    if result.min_delta is None:
        return pieces.empty_set(result, None)
    if result.trivial:
        return say(
            "There is no estimate: a game in which everyone is indifferent explains any play."
        )
    by_payoff = pieces.are_payoffs(result, result.estimates)
    shown = estimates(result, "Best fit" if result.nearest_distance is None else "Nearest")
    pieces.misfits_table(result.misfits, result.metric)
    say(_meaning(result))
    if by_payoff and shown and result.truth:
        error = max(abs(result.estimates[name] - true) for name, true in result.truth.items())
        say(f"Its payoffs are within {figure(error)} of the true ones that the file records.")
    if result.status == "empty":
        pieces.empty_set(result, result.min_delta)
    pieces.closing_notes(result, shown)


def estimates(result: RecoverResult, column: str) -> bool:
    """Returns whether payoff tables were shown."""
    by_payoff = pieces.are_payoffs(result, result.estimates)
    given = result.estimates, result.truth, result.resolution, column
    if not by_payoff and result.estimates:
        pieces.values_table("Parameter", *given)
    shown = pieces.game_tables(result, result.game)
    if by_payoff and not shown:
        pieces.values_table("Payoff", *given)
    return shown


def _meaning(result: RecoverResult) -> str:
    if result.nearest_distance == 0:
        return "The game that you gave is itself consistent."
    if result.nearest_distance is not None:
        return (
            "This is the consistent game nearest to the one that you gave, at a distance of "
            f"{figure(result.nearest_distance)} in the {result.norm}-norm."
        )
    if result.min_delta == 0:
        return (
            "This game explains every observation exactly, with no shocks. `diameter` shows how "
            "far other games that do so can differ."
        )
    return (
        f"{pieces.SHOCKS} This game explains the play with the smallest ones. If they are "
        "independent and normal, the data rule out a standard deviation (--sigma) below "
        f"{figure(result.min_sigma)} at {100 * result.confidence:.6g}% confidence. `diameter` "
        "shows how far the estimates can move."
    )


def show_diameter(result: DiameterResult) -> None:
    pieces.budget_line(result)
    if result.status == "empty":
        return pieces.empty_set(result, result.min_delta)
    pieces.intervals_table(result)
    _ceilings(result)
    _bands(result)
    _trace(result)
    say(
        f"{pieces.SHOCKS} A game is consistent if shocks within the budget make all the play an "
        "equilibrium, and each interval holds the values that consistent games take."
    )
    if result.unbounded:
        free_directions(result, _PINS)
    else:
        name = max(result.bounds, key=lambda name: pieces.width_of(result.bounds[name]))
        name = shortened(result.bounds)[name]
        say(f"The diameter, or widest interval, is {figure(result.diameter)}, for {name}.")
    if result.too_wide:
        say(f"The diameter is above the {figure(result.fail_above)} of --fail-above.", "bold")
    _signs(result)
    for sentence in result.advice:
        say(sentence)
    pieces.closing_notes(result, pieces.are_payoffs(result, result.bounds))


def _ceilings(result: DiameterResult) -> None:
    rows = []
    for player in result.actions or () if result.below else ():
        own = [value for name, value in result.below.items() if name.startswith(f"{player}[")]
        rows.append([player, "no upper limit" if own[0] is None else f"below {figure(own[0])}"])
    if rows:
        never = counted(len(result.below) // len(rows), "profile")
        table(["Player", "Payoff"], rows, title=f"At the {never} never played")


def free_directions(result: DiameterResult, advice: str) -> None:
    say("Some are unbounded. The data set no limit to changes in these proportions:")
    for direction in result.free_directions[:MOST_DIRECTIONS]:
        say(f"- {_direction(direction)}")
    if len(result.free_directions) > MOST_DIRECTIONS:
        say("- and more, which --json lists")
    if result.actions is None:
        return say("To pin them down, use --assume or a lower --degree.")
    levels = pieces.are_payoffs(result, result.bounds) and " - " not in next(iter(result.bounds))
    if levels:
        advice += " --of incentives bounds only the differences that drive choices."
    say(f"To pin them down, {advice}")


def _direction(direction: Mapping[str, float]) -> str:
    moves: dict[str, list[str]] = {}
    for name, value in direction.items():
        moves.setdefault(f"{'up' if value > 0 else 'down'} {abs(value):.3g}", []).append(name)
    parts = [f"{listing(names, 4)} {move}" for move, names in moves.items()]
    return "; ".join(parts[:4]) + ("; and so on" if len(parts) > 4 else "")


def signs(result: DiameterResult) -> dict[str, list[str]]:
    """An end that a constraint holds at 0 is 0 only to the solver's accuracy."""
    found: dict[str, list[str]] = {"positive": [], "negative": []}
    short = shortened(result.bounds)
    for name, (low, high) in result.bounds.items():
        noise = NEAR * result.resolution.get(name, 0.0) + 1e-7 * max(abs(low or 0), abs(high or 0))
        found["positive"] += [short[name]] * ((low or 0) > noise)
        found["negative"] += [short[name]] * ((high or 0) < -noise)
    return {sign: names for sign, names in found.items() if names}


def _signs(result: DiameterResult) -> None:
    stated = [
        f"Always {sign} within this budget: {', '.join(names)}."
        for sign, names in signs(result).items()
    ]
    # A longer list is no easier to read than the table.
    if len(result.bounds) <= 12 and sum(map(len, stated)) <= 230:
        for sentence in stated:
            say(sentence)
        if stated and not result.trace:
            say("`--trace 5` finds the budget at which each sign is lost.")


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
    names, rows, short = pieces.widest(result.bounds, 12), [], shortened(result.bounds)
    for name, write in zip(
        names,
        alike([list(result.bounds[name]) for name in names], (), pieces.floors_of(result, names)),
        strict=True,
    ):
        for step, point in enumerate(result.trace):
            rows.append(
                [
                    "" if step else short[name],
                    figure(point.delta),
                    *write.interval(point.bounds[name]),
                ]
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
        below = "never certain" if never else figure(budget, "any budget")
        sigma = f"{pieces.sigma_of(result, budget):.4g}" if budget and not never else ""
        rows.append([short[name], sign, below, sigma, ratio])
    table(
        ["", "Sign", "Certain below budget", "As --sigma", "Times the smallest"],
        rows,
        labels=2,
        title="When each sign stops being certain",
    )


def show_region(result: RegionResult) -> None:
    pieces.budget_line(result)
    if result.status == "empty":
        return pieces.empty_set(result, result.min_delta)
    pieces.intervals_table(result)
    say(
        f"The pairs of {result.axes[0]} and {result.axes[1]} that consistent games take form a "
        f"convex region. A polygon with {counted(len(result.polygon), 'corner')} outlines it to "
        f"within {100 * (result.accuracy or 0):g}% of its width; --json lists them and --plot "
        "draws it."
    )
    if result.unbounded:
        say(
            "The region is unbounded, and the polygon is only the part near the best fit. "
            "`diameter` names the free directions."
        )
    pieces.closing_notes(result, pieces.are_payoffs(result, result.bounds))
