"""What all plots share: the look, the handling of users' text, and writing the file."""

import contextlib
import math
import os
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, FigureBase
from matplotlib.ft2font import FT2Font
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from consistgame.analysis.results import SetResult
from consistgame.data.output import atomic_writer
from consistgame.program.metric import METRICS
from consistgame.report.console.figures import figure
from consistgame.report.console.pieces import sigma_of
from consistgame.report.console.terminal import visible

# Marks differ in shape or dash as well as in colour, so that they survive printing in grey.
# The truth is the larger, so that it still shows where the best fit lies on top of it.
DARK, LIGHT, ACCENT, GREY = "#1f4e79", "#c6dbef", "#d95f02", "#666666"
BEST: dict[str, Any] = {"marker": "o", "ms": 5, "mfc": "white", "mec": "black", "ls": ""}
TRUTH: dict[str, Any] = {"marker": "X", "ms": 10, "mfc": "#fdb366", "mec": "black", "ls": ""}
BEST |= {"mew": 1.0, "zorder": 6, "label": "best fit"}
TRUTH |= {"mew": 0.7, "zorder": 5, "label": "truth"}

_STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "figure.labelsize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "consistgame",
    "pdf.fonttype": 42,
}
# For scripts that the bundled font lacks, where one of these is installed.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic")
_UNDATED: dict[str, Any] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
DOTS_PER_INCH, MOST_PIXELS = 200, 2e7
# The fonts that text is drawn in. There are none for an SVG, whose viewer chooses its own.
_FONTS: ContextVar[Sequence[FT2Font]] = ContextVar("fonts", default=())


@contextlib.contextmanager
def house_style(ending: str) -> Iterator[None]:
    """matplotlib's own defaults with ours on top, whatever the user's matplotlibrc says."""
    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE | {"font.family": [*fonts, "sans-serif"]})
        files = [] if ending == "svg" else [font_manager.findfont(name) for name in fonts]
        before = _FONTS.set([font_manager.get_font(file) for file in files])
        try:
            yield
        finally:
            _FONTS.reset(before)


def save(draw: Callable[[], Figure], path: str | os.PathLike[str], ending: str) -> None:
    with house_style(ending):
        page = draw()
        dots = min(DOTS_PER_INCH, math.sqrt(MOST_PIXELS / page.get_size_inches().prod()))
        with atomic_writer(path) as file:
            page.savefig(
                file, format=ending, dpi=dots, bbox_inches="tight", metadata=_UNDATED[ending]
            )


def like_best(**changes: Any) -> dict[str, Any]:
    """The best fit's mark, for another use."""
    return BEST | changes


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def label(text: str, width: int = 60) -> str:
    """A user's text as typed, over as many lines as it needs.

    A character that cannot be drawn is written as its escape, so that names stay distinct.
    """
    shown = "".join(char if _drawable(char) else ascii(char)[1:-1] for char in visible(text))
    return shown if len(shown) <= width else textwrap.fill(shown, width, break_on_hyphens=False)


def _drawable(char: str) -> bool:
    if fonts := _FONTS.get():
        return any(font.get_char_index(ord(char)) for font in fonts)
    return char not in "\ufffe\uffff"  # which XML forbids


def extra_height(texts: Iterable[str]) -> float:
    """The inches that the tallest of these labels takes beyond one line."""
    return 0.16 * max((text.count("\n") for text in texts), default=0)


def budget_text(result: SetResult) -> str:
    """The budget in two lines, so that a picture shown alone still says what it assumes."""
    sizes = [METRICS[result.metric].measure]
    if result.delta and result.shocks:
        sizes.append(f"as for σ = {sigma_of(result, result.delta):.3g}")
    if result.delta and result.min_delta:
        sizes.append(f"{result.delta / result.min_delta:.3g} × smallest δ")
    return f"budget δ = {figure(result.delta)}\n({'; '.join(sizes)})"


def budget_label(metric: str | None, what: str = "budget δ") -> str:
    return f"{what} ({METRICS[metric].measure})"


def limits(values: Iterable[float | None], margin: float = 0.06) -> tuple[float, float]:
    """A range round the values, which has some width even if they differ only by rounding."""
    known = [value for value in values if value is not None] or [0.0]
    low, high = min(known), max(known)
    size = max(abs(low), abs(high))
    room = margin * (high - low) if high - low > 1e-9 * size else 0.1 * size or 1.0
    return low - room, high + room


def panels(page: FigureBase, count: int, columns: int) -> list[Axes]:
    grid = page.add_gridspec(-(-count // columns), columns)
    return [page.add_subplot(grid[divmod(k, columns)]) for k in range(count)]


def key(page: FigureBase, axes: Sequence[Axes], columns: int = 4) -> None:
    """One legend under the panels, with each label once."""
    entries = {
        text: handle
        for panel in axes
        for handle, text in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if entries:
        page.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def log_ticks(axis: Axis, decades: float) -> None:
    """Plain numbers on a logarithmic axis: matplotlib's own labels there are markup."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 3 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def note(axes: Axes, text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    axes.text(0.5, 0.6, text, transform=axes.transAxes, ha="center", va="center", bbox=box)
