"""Inputs from the user's own known-ahead columns, such as irradiance."""

from collections.abc import Sequence

import numpy as np

from zoo.features.tabular.rows import Columns, Rows


def extra_inputs(rows: Rows, names: Sequence[str]) -> tuple[Columns, np.ndarray]:
    """Each column at the target and its change since the reference days, and which rows have them all."""
    columns: Columns = {}
    known = np.full(rows.offsets.shape, bool(names))
    for name in names:
        series = rows.cuts.extras.get(name, np.full(1, np.nan))
        now = series.take(rows.target, mode="clip")
        known &= np.isfinite(now)
        columns[f"{name} now"] = np.nan_to_num(now)
        for reference in ("day", "week"):
            change = now - series.take(rows.references[reference], mode="clip")
            # A change is on the window's scale, like the change in load that it explains.
            columns[f"{name} since the {reference}"] = np.nan_to_num(change / rows.window.unit)
    return columns, known
