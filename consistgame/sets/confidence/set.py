"""The games that no bet against the data has discredited. docs/confidence.md has the proof."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from consistgame.core.errors import InputError
from consistgame.core.rows import Linear
from consistgame.games.pure import PureGame
from consistgame.games.scene import Scene
from consistgame.program.assembly import Assembly
from consistgame.program.options import Options
from consistgame.program.program import Program
from consistgame.program.properties import Norm, Residuals, imposed
from consistgame.sets.confidence import fit, outlook, reach, region, scale, wording
from consistgame.sets.confidence.bettor import Bettor, Play
from consistgame.sets.confidence.book import Book
from consistgame.sets.confidence.chart import Chart
from consistgame.sets.confidence.forecast import Forecast
from consistgame.sets.confidence.learning import Richer
from consistgame.sets.confidence.likelihood import Likelihood
from consistgame.sets.confidence.recorded import noted_forecasts, noted_richer
from consistgame.sets.confidence.schedule import schedule_of
from consistgame.sets.confidence.shapes import shape_of
from consistgame.sets.confidence.staker import Bet, Forecaster, Staker
from consistgame.sets.values import (
    RULING_SHARE,
    Best,
    Extent,
    Finding,
    Ledger,
    Outline,
    Outlook,
    Standing,
    Verdict,
)
from consistgame.solvers.smooth.cones import contradictory
from consistgame.solvers.solution import Settings

if TYPE_CHECKING:
    from consistgame.sets.budget.set import BudgetSet


class ConfidenceSet:
    def __init__(
        self, assembly: Assembly, options: Options, settings: Settings, stored: Ledger | None
    ) -> None:
        game, self.program, self.options = assembly.game, assembly.program, options
        assert isinstance(game, PureGame)
        if settings.solver != "auto":
            cause = "--solver has no meaning with --shocks, which needs no conic solver"
            raise InputError(cause, "Leave it out.")
        self.game, self.settings, self.book = game, settings, Book(settings, stored)
        shapes = [shape_of(game, player, options.shocks) for player in range(len(game.data.shape))]
        scale.require_law(shapes, options)
        self.schedule, self.outcomes = schedule_of(game, shapes, options.seed or 0)
        self.design = self.schedule.design
        scale.require_correlations(self.design, options)
        self.correlations = list(dict.fromkeys(value + 0.0 for value in options.correlation or [0]))
        self.scaled = scale.has_scale(game, self.design, self.program, options)
        if not self.scaled:
            scale.require_no_constants(self.program, "a constraint")
        self.precision = 1 / options.sigma if options.sigma else None if self.scaled else 1.0
        self.chart = Chart(self.design, self.program, self.precision)
        self.plays = {
            value: Play(Likelihood(self.design, options.shocks, value), self.outcomes)
            for value in self.correlations
        }

    @cached_property
    def forecasts(self) -> dict[float, list[Forecast]]:
        return {
            value: noted_forecasts(
                self.book, play.likelihood, self.chart, self.schedule, self.outcomes
            )
            for value, play in self.plays.items()
        }

    def _richer(self) -> list[Richer]:
        precision = None if self.design.scaled else 1.0
        free = Chart(self.design, self.program.unrestricted(), precision, either_sign=True)
        return noted_richer(self.book, self.options.shocks, free, self.schedule, self.outcomes)

    def bettor(
        self, correlation: float, chart: Chart, instead: Sequence[Forecaster] | None = None
    ) -> Bettor:
        play, own = self.plays[correlation], self.forecasts[correlation]
        centres = [forecast.point for forecast in own]
        staker = Staker(play.likelihood, chart, self.schedule, instead or own, centres)
        return Bettor(staker, play, replace(self.settings, progress=None))

    @cached_property
    def bettors(self) -> dict[float, Bettor]:
        return {value: self.bettor(value, self.chart) for value in self.correlations}

    def _impossible(self, chart: Chart) -> bool:
        sure = self.plays[self.correlations[0]].sure
        return chart.empty or (len(sure) > 0 and contradictory(chart.walls + chart.walls_of(sure)))

    def _p_values(
        self, chart: Chart, instead: Sequence[Forecaster] | None, stage: str
    ) -> dict[float, float]:
        """Of the hypothesis that the true game is in the chart."""
        if self._impossible(chart):
            return dict.fromkeys(self.correlations, 0.0)
        bets = [(self.bettor(value, chart, instead), Bet()) for value in self.correlations]
        pairs = zip(self.correlations, self.book.settled(bets, stage), strict=True)
        return {value: math.exp(-max(settled.value, 0.0)) for value, settled in pairs}

    @cached_property
    def standing(self) -> Standing:
        empty, options = self._impossible(self.chart), self.options
        richer = [] if empty else self._richer()
        p_values = self._p_values(self.chart, richer, "Testing the model")
        ruled_out = [value for value, p in p_values.items() if p < RULING_SHARE * options.risk]
        ruled_out = ruled_out if len(ruled_out) < len(p_values) else []
        warnings = wording.warnings(self.game, self.schedule)
        if empty:
            warnings.append(wording.CONTRADICTION if self.chart.empty else wording.IMPOSSIBLE)
        elif max(p_values.values()) < options.risk:
            precisions = [self.design.to_unknowns[-1] @ own.forecast.point for own in richer[-1:]]
            held, backwards = len(self.program.limits) > 0, min(precisions, default=0) < 0
            warnings.append(wording.rejection(self.design, options, p_values, held, backwards))
        return Standing(
            empty=empty,
            confidence=options.level,
            assumptions=wording.assumptions(
                self.game, self.schedule, options, self.scaled, ruled_out
            ),
            warnings=warnings,
            units="payoffs" if self.scaled else "sigma",
            seed=options.seed or 0,
            model_p_values=p_values,
            ruled_out=ruled_out,
        )

    @property
    def kept(self) -> list[float]:
        """The correlations that are not ruled out."""
        return [value for value in self.correlations if value not in self.standing.ruled_out]

    @property
    def risk(self) -> float:
        """What is left for intervals."""
        return self.options.risk * (1 - RULING_SHARE * (len(self.correlations) > 1))

    def best(self, beside_intervals: bool = False) -> Best:
        return Best() if self.standing.empty else fit.best(self, beside_intervals)

    def extent(self, functions: Linear) -> Extent:
        return reach.extent(self, functions)

    def holds_property(self, residuals: Residuals, epsilon: float, norm: Norm) -> Finding:
        if epsilon and norm == "2":
            raise InputError("--norm 2 is not available with --shocks", "Use --norm 1 or inf.")
        program = imposed(self.program, residuals, epsilon, norm)
        if not self.scaled:
            scale.require_no_constants(program, "--epsilon" if epsilon else "the property")
        return self._finding(program, self.precision)

    def holds_game(self, differences: Linear) -> Finding:
        program = self.program.restricted(differences, equal=True)
        if self.scaled or not scale.sets_scale(program):
            return self._finding(program, self.precision)
        free = (
            "Nothing else sets the scale, so the game was tested at every sigma. If its values are "
            "in units of sigma, add --sigma 1 for a sharper test."
        )
        return replace(self._finding(program, None), warnings=[free])

    def _finding(self, program: Program, precision: float | None) -> Finding:
        _ = self.standing  # the model's own test comes first in the book
        p_values = self._p_values(Chart(self.design, program, precision), None, "Testing")
        p_value = max(p_values.values())
        verdict: Verdict = "rejected" if p_value < self.options.risk else "consistent"
        return Finding(verdict=verdict, p_value=p_value, p_values=p_values)

    def outline(
        self, axes: Linear, marks: Sequence[float | None], accuracy: float | None, shades: int
    ) -> Outline:
        return Outline() if self.standing.empty else region.outline(self, axes, marks)

    def outlook(self, scene: Scene) -> Outlook:
        return Outlook() if self.standing.empty else outlook.outlook(self, scene)

    def budgeted(self, what: str) -> "BudgetSet":
        cause = f"{what} has no meaning with --shocks: it is about a budget"
        raise InputError(cause, "Leave out one of the two.")

    def ledger(self) -> Ledger:
        return self.book.ledger()
