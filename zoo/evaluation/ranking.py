"""What a sweep found, as plain values that the terminal and the page can both show."""

import statistics
from dataclasses import dataclass


@dataclass(frozen=True)
class RankedRow:
    """Runs that differ only in their seed.

    Attributes:
        label: The model, with the settings that tell this row from the others.
        errors: Each seed's error. There is at least one.
        p_value: The result of a Diebold-Mariano test against the best row. None for that row, or with no test.
    """

    label: str
    errors: dict[int, float]
    p_value: float | None = None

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
