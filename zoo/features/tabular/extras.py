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
        now, day, week = (series.take(slots, mode="clip") for slots in rows.references.values())
        known &= np.isfinite(now)
        # The changes are on the window's scale, like the change in load that they explain.
        changes = {"since the day": (now - day) / rows.window.unit, "since the week": (now - week) / rows.window.unit}
        columns |= {f"{name} {kind}": np.nan_to_num(values) for kind, values in {"now": now, **changes}.items()}
    return columns, known
