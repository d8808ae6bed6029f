"""What a sweep found, as plain values that the terminal and the page can both show."""

import math
import statistics
from dataclasses import dataclass

from zoo.errors import unknown

# What runs can be ranked by, with its heading. Lower is better for each.
METRICS = {
    "mape": "MAPE %",
    "nmae": "NMAE %",
    "pape": "PAPE %",
    "mae": "MAE",
    "rmse": "RMSE",
    "mase": "MASE",
    "pinball": "pinball loss",
    "crps": "CRPS",
    "sql": "scaled quantile loss",
    "winkler": "Winkler score",
    "peak_mape": "peak MAPE %",
    "peak_timing": "peak timing, hours",
}
OF_QUANTILES = "pinball", "crps", "sql", "winkler"
_SCALED = "mase", "sql"
_IN_THE_LOADS_UNIT = "mae", "rmse", "pinball", "crps", "winkler"


def checked_metric(metric: str | None) -> str | None:
    if metric is not None and str(metric) not in METRICS:
        raise unknown("metric", str(metric), METRICS)
    return metric


@dataclass(frozen=True)
class RankedRow:
    """Runs that differ only in their seed.

    Attributes:
        label: The model, with the settings that tell this row from the others.
        errors: Each seed's error. There is at least one.
        p_value: The result of a Diebold-Mariano test against the best row. None for that row, or with no test.
        p_holm: That p-value, corrected by Holm's method for the number of rows that were tested.
    """

    label: str
    errors: dict[int, float]
    p_value: float | None = None
    p_holm: float | None = None

    @property
    def median(self) -> float:
        """The median error over the seeds, by which rows are ranked."""
        return statistics.median(self.errors.values())


@dataclass(frozen=True)
class Ranking:
    """Runs that share their data, task, period and protocol.

    Attributes:
        metric: The error's key in `metrics.json`, such as "mape".
        baseline: The naive baseline's error on the same points.
        notes: Sentences that a reader of the errors must have beside them.
        rows: The ranked rows, the best first.
    """

    title: str
    metric: str
    baseline: float | None
    notes: list[str]
    rows: list[RankedRow]

    def figure(self, error: float | None) -> str:
        """An error as text, with as many decimals as all of this ranking's."""
        if error is None:
            return "n/a"
        best = self.rows[0].median
        decimals = 3 if self.metric in _SCALED else 2
        if self.metric in _IN_THE_LOADS_UNIT and best > 0:
            decimals = max(1, 2 - math.floor(math.log10(best)))
        return f"{error:.{decimals}f}"
