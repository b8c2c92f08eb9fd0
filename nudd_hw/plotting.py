"""What the plots of all folders share. matplotlib is imported only when something is drawn."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def new_axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(9, 4.2), layout="constrained")[1]


def new_figure() -> tuple["Figure", "Axes"]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.2), layout="constrained")
    return figure, figure.subplots()


def side_legend(ax: "Axes") -> None:
    legend = ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    for text in legend.get_texts():
        text.set_parse_math(False)
    ax.grid(color="#e5e5e5", linewidth=0.6)


def sparse_log_ticks(ax: "Axes") -> None:
    """Labels on a logarithmic x axis that do not run into each other, however narrow its range."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 1e3 * low else (1, 2, 5) if high > 8 * low else "all"))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def duration_axis(ax: "Axes") -> None:
    """Sparse labels with units, for a logarithmic axis."""
    from matplotlib.ticker import EngFormatter

    sparse_log_ticks(ax)
    ax.xaxis.set_major_formatter(EngFormatter("s"))
    ax.set_xlabel("duration")
