"""Under a law of shocks: what a picture must say of it, and a test's p-values."""

from matplotlib.figure import Figure

from consistgame.analysis.results import PropertyResult, SetResult
from consistgame.core.wording import p_value
from consistgame.report.plots.style import ACCENT, DARK, GREY, key, label, log_ticks, new_figure

LEAST_SHOWN = 1e-6


def law_text(result: SetResult) -> str:
    """So that a picture shown alone still says what it assumes."""
    correlations = ", ".join(f"{value:g}" for value in result.correlation or [])
    units = "σ" if result.units == "sigma" else "payoffs"
    text = f"({result.law} shocks; correlation {correlations}; in units of {units})"
    if result.model_p_value is not None and result.model_p_value < 1 - result.confidence:
        text += f"\nThe data reject this model: {p_value(result.model_p_value)}"
    return text


def level_text(result: SetResult) -> str:
    return f"{100 * result.confidence:.6g}% confidence"


def p_value_figure(result: PropertyResult) -> Figure:
    each = result.by_correlation
    page = new_figure(5.8, 2.0 + 0.45 * len(each))
    axes, rows = page.add_subplot(), range(len(each))
    for shift, name, colour, marker, values in (
        (-0.14, "the property", DARK, "o", [own.p_value or 0.0 for own in each]),
        (0.14, "the model alone", GREY, "s", [own.model_p_value for own in each]),
    ):
        places, drawn = [row + shift for row in rows], [max(p, LEAST_SHOWN) for p in values]
        axes.hlines(places, drawn, 1, colour, lw=1)
        axes.plot(drawn, places, marker, color=colour, label=name, clip_on=False)
        for value, at, place in zip(values, drawn, places, strict=True):
            if value < LEAST_SHOWN:
                axes.annotate(p_value(value), (at, place), (7, 3), textcoords="offset points")
    risk = 1 - result.confidence
    axes.axvline(risk, color=ACCENT, ls="--", label=f"rejected below {risk:.3g}")
    axes.set(xscale="log", xlim=(min(LEAST_SHOWN, risk / 10), 1.5), ylim=(len(each) - 0.4, -0.6))
    log_ticks(axes.xaxis, 6)
    axes.set_yticks(rows, [f"{own.correlation:g}" for own in each])
    axes.set(xlabel="p-value", ylabel="correlation")
    verdict = "rejected" if result.verdict == "rejected" else "not rejected"
    statement = label(" and ".join(result.that) or result.property)
    axes.set_title(f"{statement}: {verdict}\n{law_text(result)}")
    axes.grid(axis="x")
    key(page, [axes], 3)
    return page
