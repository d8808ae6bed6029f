"""Named data sets: eight published ones, downloaded on first use, and a simulated one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from zoo.data.datasets import iranian, published, simulated
from zoo.data.datasets.download import fetch
from zoo.data.load_data import SIMULATED, LoadData
from zoo.errors import unknown

# Each set's reader, country and subdivision.
_SETS: dict[str, tuple[Callable[[published.Fetch], pd.DataFrame], str | None, str | None]] = {
    "demo": (lambda _: simulated.simulate(), simulated.COUNTRY, None),
    "eunite": (published.eunite, None, None),
    "iran": (iranian.national, "IR", None),
    "bakhtar": (partial(iranian.regional, "bakhtar"), "IR", None),
    "kerman": (partial(iranian.regional, "kerman"), "IR", None),
    "tehran": (partial(iranian.regional, "tehran"), "IR", None),
    "isone": (published.isone, "US", None),
    "victoria": (published.victoria, "AU", "VIC"),
    "tokyo": (published.tokyo, "JP", None),
}


def dataset(name: str, *, progress: Any = None) -> LoadData:
    """A named data set, in MW and °C. Its files are cached in the folder that `ZOO_DATA` names.

    Args:
        progress: A bar to show downloads on, such as a `tqdm()`.
    """
    if name not in _SETS:
        raise unknown("data set", name, _SETS)
    reader, country, subdivision = _SETS[name]
    frame = reader(partial(fetch, progress=progress)).round(2)
    notes = [SIMULATED] if name == "demo" else []
    return LoadData(frame, country=country, subdivision=subdivision, name=name, notes=notes)
