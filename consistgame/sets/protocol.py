"""What a question may ask of a consistent set, without knowing its kind."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

from consistgame.core.rows import Linear
from consistgame.games.scene import Scene
from consistgame.program.properties import Norm, Residuals
from consistgame.sets.values import Best, Extent, Finding, Ledger, Outline, Outlook, Standing

if TYPE_CHECKING:
    from consistgame.sets.budget.set import BudgetSet


class ConsistentSet(Protocol):
    """Certificates are replayed by position, so the order of a question's calls must not change."""

    @property
    def standing(self) -> Standing:
        """Whether it is empty, and what it assumes."""

    def best(self, beside_intervals: bool = False) -> Best:
        """The game that fits best."""

    def extent(self, functions: Linear) -> Extent:
        """Each function's lowest and highest value."""

    def holds_property(self, residuals: Residuals, epsilon: float, norm: Norm) -> Finding:
        """Whether it holds a game whose residuals are within ε of 0."""

    def holds_game(self, differences: Linear) -> Finding:
        """Whether it holds a game at which these functions are all 0."""

    def outline(
        self, axes: Linear, marks: Sequence[float | None], accuracy: float | None, shades: int
    ) -> Outline:
        """Its projection on two functions. An unbounded one is cut off beyond the `marks`."""

    def outlook(self, scene: Scene) -> Outlook:
        """What its games say of a new market."""

    def budgeted(self, what: str) -> "BudgetSet":
        """Itself, for `what` only a budget can do. Any other kind refuses."""

    def ledger(self) -> Ledger: ...
