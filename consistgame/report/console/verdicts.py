"""What `test-property`, `check`, `predict`, `degeneracy` and `verify` print."""

from consistgame.analysis import results
from consistgame.core.errors import counted, listing
from consistgame.program.metric import METRICS
from consistgame.report.console import pieces
from consistgame.report.console.figures import Digits, alike, figure
from consistgame.report.console.terminal import say, table

MEANINGS = {
    "zero-sum": "the players' payoffs add up to 0 at every profile",
    "constant-sum": "the players' payoffs add up to the same total at every profile",
    "strategically-zero-sum": "the game has the same incentives as a zero-sum game",
    "potential": "one table, the potential, gives every player's gain from every change of action",
    "common-interest": "every player gets the same payoff at every profile",
    "symmetric": "the players can swap places without changing the game",
    "parametric": "payoffs have the form in --form",
}
NORMS = {
    "1": "the total amount",
    "2": "the root of the sum of the squared amounts",
    "inf": "the largest amount",
}


def _budgets(result: results.PropertyResult | results.CheckResult, needing: str) -> None:
    budgets = {"The best fit needs": result.min_delta_unrestricted, needing: result.min_delta}
    if result.delta is not None:
        budgets["You allow"] = result.delta
    rows = [
        [name, "none fits", ""]
        if budget is None
        else [name, figure(budget), f"{pieces.sigma_of(result, budget):.4g}"]
        for name, budget in budgets.items()
    ]
    table(["", "Budget", "As --sigma"], rows)


def _no_verdict(result: results.SetResult) -> str:
    return (
        f"It is consistent with {pieces.enough(result, result.min_delta or 0.0)}. Give a budget "
        "for a verdict."
    )


def _statement(result: results.PropertyResult) -> str:
    """The property's name, with its meaning if one is known."""
    meaning = " and ".join(result.that) or MEANINGS.get(result.property)
    if result.property == "symmetric" and result.actions is None:
        meaning = "every firm has the same costs"
    return f"{result.property}: {meaning}" if meaning else result.property


def state_property(result: results.PropertyResult) -> None:
    within = f", to within epsilon {figure(result.epsilon)} in the {result.norm}-norm"
    say(f"The property is {_statement(result)}{within if result.epsilon else ''}.")


def show_property(result: results.PropertyResult) -> None:
    pieces.heading(result)
    state_property(result)
    _budgets(result, "With the property it needs")
    if result.estimates:
        say("The best fit among the games that have the property:")
        by_payoff = pieces.are_payoffs(result, result.estimates)
        if not (by_payoff and pieces.game_tables(result, result.game)):
            pieces.values_table(
                "Payoff" if by_payoff else "Parameter", result.estimates, {}, result.resolution
            )
    if result.potential is not None and result.actions is not None:
        pieces.payoff_tables(result.actions, {"Potential": result.potential})
    if result.parameters:
        pieces.values_table("The form's parameter", result.parameters, {}, {})
    if result.status == "empty":
        pieces.empty_set(result, result.min_delta_unrestricted)
    elif result.vacuous:
        say("Vacuous: these data could not have rejected the property.", "bold")
    elif result.verdict == "consistent":
        say("Consistent: some game within the budget has the property.", "bold")
        say("That does not show that the true game has it.")
    elif result.verdict == "rejected":
        which = "that fits the model" if result.min_delta is None else "within the budget"
        say(f"Rejected: no game {which} has the property.", "bold")
    else:
        say(_no_verdict(result))
    if result.min_epsilon:
        say(
            "Within the budget, the nearest game misses the exact property by epsilon "
            f"{figure(result.min_epsilon)}: {NORMS[result.norm]} by which its conditions fail."
        )
    pieces.closing_notes(result, result.property != "linear")


def show_check(result: results.CheckResult) -> None:
    pieces.heading(result)
    _budgets(result, "The given game needs")
    pieces.misfits_table(result.misfits, result.metric)
    if result.verdict is None:
        say(_no_verdict(result))
    elif result.verdict == "consistent":
        say("Consistent: the game explains the play with shocks within the budget.", "bold")
    else:
        shocks = "of any size" if result.min_delta is None else "within the budget"
        say(f"Rejected: no shocks {shocks} let this game explain the play.", "bold")
        if result.status == "ok":
            say("`recover --nearest` finds the nearest game that is consistent.")
    say(result.matching)
    pieces.closing_notes(result, not result.matching.startswith("Estimates"))


def show_predict(result: results.PredictResult) -> None:
    pieces.budget_line(result)
    if result.status == "empty":
        return pieces.empty_set(result, result.min_delta)
    players, outcomes = list(result.actions or {}), result.outcomes
    if len(outcomes) > 16:
        outcomes = [
            o for kind in ("certain", "possible") for o in outcomes if o.equilibrium == kind
        ]
    shown, paid = outcomes[: pieces.MOST_ROWS], players if len(players) <= 3 else []
    write = alike([[end for outcome in shown for name in paid for end in outcome.payoffs[name]]])[0]
    rows = [
        [", ".join(o.profile), o.equilibrium, *(_range(write, o.payoffs[name]) for name in paid)]
        for o in shown
    ]
    if rows:
        headers = [listing(players, 8), "Equilibrium", *(f"{name}'s payoff" for name in paid)]
        table(headers, rows, labels=2)
    if len(shown) < len(result.outcomes) or not paid:
        impossible = sum(outcome.equilibrium == "impossible" for outcome in result.outcomes)
        say(
            f"Of {len(result.outcomes):,} outcomes, {impossible:,} are impossible and "
            f"{len(shown)} are shown; --json and -o give them all, with their payoffs."
        )
    if all(outcome.equilibrium == "impossible" for outcome in result.outcomes):
        say("No consistent game has a pure equilibrium here, so the players would mix.")
    say(
        "A certain outcome is a pure equilibrium of every consistent game, a possible one of some, "
        "and an impossible one of none. This concerns the underlying game without a new shock, and "
        "does not say which equilibrium would be played."
    )
    pieces.closing_notes(result, True)


def _range(write: Digits, bounds: results.Interval) -> str:
    return " to ".join(dict.fromkeys(write.interval(bounds)))


def show_degeneracy(result: results.DegeneracyResult) -> None:
    size = counted(result.observations, "observation")
    say(f"{size} of play alone, with payoffs between 0 and 1.", "bold")
    say(
        "Players who are indifferent could play anything. This asks how much more than that the "
        "play can be made to say. A game's strictness, epsilon, adds up what a player would lose "
        "by each other action, over all the observations."
    )
    players = result.players.items()
    rows = [
        [name, figure(own.threshold), "yes" if own.duality_condition else "no"]
        for name, own in players
    ]
    table(["Player", "Threshold", "Varied beliefs"], rows)
    if result.epsilons:
        rows = [
            [name, figure(epsilon), figure(cost, "no such game"), figure(slope, "")]
            for name, own in players
            for epsilon, cost, slope in zip(result.epsilons, own.cost, own.slope, strict=True)
        ]
        table(["Player", "Epsilon", "Cost", "Slope"], rows)
        games = {
            f"{name}'s payoff at epsilon {result.epsilons[-1]:g}": own.games[-1]
            for name, own in players
            if own.games[-1]
        }
        if games:
            pieces.payoff_tables(result.actions, games)
    say(
        "Threshold: the strictest that one game can be and still explain all the play with no "
        "shocks. At 0, only indifference does. Well above 0, the play fits real preferences."
    )
    if result.epsilons:
        say(
            f"Cost: the smallest budget (the {METRICS[result.metric].measure}) that a game so "
            "strict needs. Slope: how fast that grows with epsilon."
        )
    say(
        "Varied beliefs: whether the actions that a player takes come with linearly independent "
        "beliefs about the rivals. That is the paper's condition for strong duality, and "
        "independent mixing fails it. It is only sufficient: every figure here passed its own "
        "check."
    )
    if not result.epsilons:
        say("Give --epsilon to see a cost and its game.")


def show_verify(result: results.VerifyResult) -> None:
    if result.verdict == "false":
        return say(f"False: {result.reason}.", "bold")
    say(f"Verified: this result of `{result.certified_command}` follows from the data.", "bold")
    say(
        f"Checked {counted(result.proofs, 'proof')} by arithmetic alone. The largest gap between "
        f"a value and its proved limit is {result.gap:.2g}."
    )
