"""Cost and bound over time."""

from matplotlib.axes import Axes

from wfcr.core.judge.findings import Findings
from wfcr.plotting.style import COLOURS, axes

_BELOW_THE_BOUND = 0.03  # of the cost


def plot_convergence(result: Findings, ax: Axes | None = None) -> Axes:
    """Draw a result's trace."""
    ax = axes(ax)
    for field, colour in (("cost", COLOURS[0]), ("bound", COLOURS[1])):
        steps = [
            (step.seconds, value) for step in result.trace if (value := getattr(step, field)) is not None
        ]
        if steps:
            ax.step(
                *zip(*steps, (result.seconds, steps[-1][1]), strict=True),
                where="post",
                color=colour,
                label=field,
            )
            ax.legend(frameon=False)
    if result.cost and result.bound:  # the first bounds are far off, and would flatten all else
        ax.set_ylim(bottom=max(ax.get_ylim()[0], result.bound - _BELOW_THE_BOUND * result.cost))
    ax.set(xlabel="seconds", ylabel="cost", xlim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    return ax
