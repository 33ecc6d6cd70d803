"""What `test-property`, `check`, `predict`, `degeneracy` and `verify` print."""

from consistgame.analysis import results
from consistgame.errors import counted
from consistgame.report import pieces
from consistgame.report.console import say, table
from consistgame.report.figures import alike, figure, rounded_up


def _budgets(result: results.PropertyResult | results.CheckResult, needing: str) -> None:
    say(
        f"{counted(result.observations, 'observation')}. Budgets are the {pieces.METRICS[result.metric]}.",
        "bold",
    )
    rows = [
        ["The best fit needs", figure(result.min_delta_unrestricted, "none fits")],
        [needing, figure(result.min_delta, "none fits")],
    ]
    table(["", "Budget"], rows + [["You allow", figure(result.delta)]] * (result.delta is not None))


def _no_verdict(result: results.SetResult) -> str:
    return (
        f"It is consistent at any budget of {rounded_up(result.min_delta or 0.0)} or more. Give "
        "--sigma, --delta or --delta-ratio for a verdict."
    )


def show_property(result: results.PropertyResult) -> None:
    name = result.property + (f" to within {figure(result.epsilon)}" if result.epsilon else "")
    _budgets(result, f"With the property ({name}) it needs")
    if result.estimates:
        say("The best fit that has the property:")
        by_payoff = pieces.are_payoffs(result, result.estimates)
        if not (by_payoff and pieces.game_tables(result, result.game)):
            pieces.values_table("Payoff" if by_payoff else "Parameter", result.estimates, {})
    if result.potential is not None and result.actions is not None:
        pieces.payoff_tables(result.actions, {"Potential": result.potential})
    if result.parameters:
        pieces.values_table("The form's parameter", result.parameters, {})
    if result.status == "empty":
        pieces.empty_set(result.min_delta_unrestricted)
    elif result.vacuous:
        say("Vacuous: these data could not have rejected the property.", "bold")
    elif result.verdict == "consistent":
        say(
            "Consistent: some game within the budget has the property. That does not show that the true game has it.",
            "bold",
        )
    elif result.verdict == "rejected":
        say(
            f"Rejected: no game {'within the budget' if result.min_delta is not None else 'that fits the model'} has the property.",
            "bold",
        )
    else:
        say(_no_verdict(result))
    if result.min_epsilon:
        say(
            f"Within the budget, the nearest game misses it by epsilon = {figure(result.min_epsilon)} in the {result.norm}-norm."
        )
    pieces.closing_notes(result, result.property != "linear")


def show_check(result: results.CheckResult) -> None:
    _budgets(result, "The given game needs")
    pieces.misfits_table(result.misfits, result.metric)
    if result.verdict is None:
        say(_no_verdict(result))
    elif result.verdict == "consistent":
        say("Consistent: the game explains the play with shocks inside the budget.", "bold")
    else:
        say("Rejected: the game does not explain the play with shocks inside the budget.", "bold")
        if result.status == "ok":
            say("`recover --nearest` finds the closest game that does.")
    say(result.matching)
    pieces.closing_notes(result, not result.matching.startswith("Estimates"))


def show_predict(result: results.PredictResult) -> None:
    pieces.budget_line(result, result.min_delta)
    if result.status == "empty":
        return pieces.empty_set(result.min_delta)
    players, outcomes = list(result.actions or {}), result.outcomes
    if len(outcomes) > 16:
        outcomes = [outcome for outcome in outcomes if outcome.equilibrium != "impossible"]
    shown, paid = outcomes[: pieces.MOST_ROWS], players if len(players) <= 3 else []
    write = alike([[end for outcome in shown for name in paid for end in outcome.payoffs[name]]])[0]
    rows = [
        [
            ", ".join(o.profile),
            o.equilibrium,
            *(" to ".join(write.interval(o.payoffs[name])) for name in paid),
        ]
        for o in shown
    ]
    table(
        [", ".join(players), "Equilibrium", *(f"{name}'s payoff" for name in paid)], rows, labels=2
    )
    if len(shown) < len(result.outcomes) or not paid:
        impossible = sum(outcome.equilibrium == "impossible" for outcome in result.outcomes)
        say(
            f"Of {len(result.outcomes):,} outcomes, {impossible:,} are impossible. With their payoffs, {pieces.SEE_JSON}"
        )
    say(
        "A certain outcome is a pure equilibrium of every consistent game, a possible one of some, "
        "and an impossible one of none. This concerns the underlying game without a new shock, and "
        "does not say which equilibrium would be played."
    )
    pieces.closing_notes(result, True)


def show_degeneracy(result: results.DegeneracyResult) -> None:
    say(
        f"{counted(result.observations, 'observation')} of play alone, with payoffs between 0 and 1.",
        "bold",
    )
    players = result.players.items()
    rows = [
        [name, "holds" if own.duality_condition else "fails", figure(own.threshold)]
        for name, own in players
    ]
    table(["Player", "Condition for strong duality", "Threshold"], rows, labels=2)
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
        "Epsilon adds up what a player would lose by deviating, so 0 is total indifference. Up to the "
        "threshold, one game explains all the play exactly. Beyond it, shocks are needed, and the "
        f"cost is their budget ({pieces.METRICS[result.metric]}); --epsilon asks for it."
    )


def show_verify(result: results.VerifyResult) -> None:
    if result.verdict == "false":
        return say(f"False: {result.reason}.", "bold")
    say(f"Verified: this result of `{result.certified_command}` follows from the data.", "bold")
    say(
        f"Checked {counted(result.proofs, 'proof')} by arithmetic alone. The largest gap between a value and its proved limit is {result.gap:.2g}."
    )
