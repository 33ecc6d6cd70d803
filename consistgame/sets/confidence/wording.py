"""What a confidence set assumes, and what the data say against that, as sentences."""

from collections.abc import Mapping, Sequence

from consistgame.core.errors import listing
from consistgame.core.wording import p_value
from consistgame.games.pure import PureGame
from consistgame.program.options import Options
from consistgame.sets.confidence.design import Design
from consistgame.sets.confidence.schedule import Schedule

CONTRADICTION = "The constraints contradict each other, whatever the data. Remove or loosen one."
IMPOSSIBLE = (
    "No game of this model allows all the play: some choices meet no shock, and contradict each "
    "other or a constraint. Allow more shocks in the model, or loosen a constraint."
)
WEAK_SCALE = (
    "The data cannot show that the known payoffs matter in the direction given, so sigma has no "
    "upper limit, and intervals in their units can be infinite. Check their sign; or free them "
    "(import with no --fix), for answers in units of sigma."
)
MANY_FITS = (
    "The best fit is one of many games that fit equally well, since some changes in the unknowns "
    "move no choice. Rely on the intervals from `diameter`, not on this one game."
)


def _numbers(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)


def assumptions(
    game: PureGame, schedule: Schedule, options: Options, scaled: bool, ruled_out: Sequence[float]
) -> list[str]:
    correlations = list(dict.fromkeys(options.correlation or [0.0]))
    between = f"have a correlation of {correlations[0]:g} between players"
    if len(correlations) > 1:
        between = f"have one of the correlations {_numbers(correlations)} between players"
    apart = "markets"
    if len(schedule.sizes) < len(game.data):
        apart = f"clusters ({len(schedule.sizes):,} in all)"
    stated = [
        f"The level is {100 * options.level:.6g}% at any sample size, whichever pure equilibrium "
        f"is played, if the shocks are {options.shocks}, {between}, and are independent between "
        f"{apart} and of the covariates.",
        _units(schedule, options, scaled),
    ]
    if ruled_out:
        stated.append(
            f"The data rule out a correlation of {_numbers(ruled_out)}. Intervals cover the rest, "
            "and hold only if the true one is in the list."
        )
    elif len(correlations) > 1:
        stated.append("The answer covers them all, and holds only if the true one is in the list.")
    stated.append(
        f"The markets were shuffled with --seed {options.seed or 0}. Choosing a seed after looking "
        "voids the level."
    )
    return stated


def _units(schedule: Schedule, options: Options, scaled: bool) -> str:
    kinds = {shape.gumbel for shape in schedule.design.shapes if shape.shocks}
    laws = {True: "a Gumbel shock (s.d. 1.28 sigma)", False: "a logistic shock (s.d. 1.81 sigma)"}
    meaning = "a shock's standard deviation"
    if options.shocks == "logistic":
        meaning = "the scale of " + " or, for some players, of ".join(
            map(laws.__getitem__, sorted(kinds))
        )
    if options.sigma is not None:
        return f"Values are in units of payoffs, given that sigma, {meaning}, is {options.sigma:g}."
    if scaled:
        return f"Values are in units of the payoffs that are known. Sigma is {meaning}."
    return f"Values are in units of sigma, {meaning}."


def warnings(game: PureGame, schedule: Schedule) -> list[str]:
    shapes, found = schedule.design.shapes, []
    if short := [
        name for name, own in zip(game.data.player_names, shapes, strict=True) if own.dropped
    ]:
        found.append(
            f"Some deviations of {listing(short)} were left out, since the chance that all hold "
            "together cannot be computed for these shocks. The level still holds, but intervals "
            "are wider than they need be."
        )
    return found


def rejection(
    design: Design, options: Options, p_values: Mapping[float, float], held: bool, backwards: bool
) -> str:
    """The model is `held` by constraints; the play suggests that known payoffs act `backwards`."""
    remedies = ["another law", "or more covariates"]
    if options.shocks == "normal" and design.one_shock_each:
        example = ", as in --correlation 0,0.3,0.6,0.9" * (len(p_values) == 1)
        remedies.insert(0, f"other correlations{example}")
    advice = f"Try {', '.join(['looser constraints'] * held + remedies)}."
    if backwards:
        advice = "The known payoffs seem to have the wrong sign: reverse it, or free them."
    return (
        f"THE DATA REJECT THIS MODEL ({p_value(max(p_values.values()))}), with {options.shocks} "
        f"shocks and a correlation of {_numbers(list(p_values))}. The answer assumes the model, so "
        f"do not rely on it. {advice}"
    )


def fit_assumption(schedule: Schedule, correlation: float) -> str:
    rule = "plays each profile in proportion to its chance of being an equilibrium"
    if schedule.design.actions == (2, 2):
        rule = "picks between two equilibria at one fitted rate, whatever its shocks and covariates"
    return (
        f"The best fit has the highest likelihood, at a correlation of {correlation:g} and less a "
        f"weak penalty that keeps it finite, if every market {rule}. Intervals and tests do not "
        "assume that."
    )
