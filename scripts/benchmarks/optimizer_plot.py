"""The convergence plot: loss against time for each case with a peer."""

from pathlib import Path

import numpy as np

from benchmarks.optimizer_measures import Measures


def draw(panels: list[tuple[str, str, Measures, Measures]], path: Path) -> None:
    """One panel for each `(title, peer's name, ours, peer's)`."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    columns = min(3, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(3.7 * columns, 3 * rows), layout="constrained")
    for index, (title, name, ours, peer) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1, xscale="log", yscale="log")
        for label, measures, colour in ("zoo.optim", ours, "#0b62a4"), (name, peer, "#c4622d"):
            low, middle, high = np.quantile(measures.curves, [0, 0.5, 1], axis=0)
            times = np.arange(1, len(middle) + 1) * measures.milliseconds / len(middle)
            axes.plot(times, middle, color=colour, label=label)
            axes.fill_between(times, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.set_title(title, fontsize=10)
        axes.set(xlabel="milliseconds", ylabel="mean squared error" if index % columns == 0 else None)
        ticks = (1,) if peer.milliseconds > 20 * ours.milliseconds else (1, 3)
        axes.xaxis.set(major_locator=LogLocator(subs=ticks), major_formatter="{x:,g}", minor_formatter=NullFormatter())
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(which="both", labelsize=8)
        axes.legend(frameon=False, fontsize=8, loc="lower left")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
