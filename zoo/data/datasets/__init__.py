"""Named data sets: published ones, downloaded on first use, and simulated ones."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, overload

import pandas as pd

from zoo.data.datasets import iranian, published, published_fleets, simulated
from zoo.data.datasets.download import fetch
from zoo.data.datasets.simulated_fleet import simulate_fleet
from zoo.data.fleet import Fleet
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
_FLEETS: dict[str, Callable[[published.Fetch], Fleet]] = {
    "demo_fleet": lambda _: simulate_fleet(),
    "europe": published_fleets.europe,
    "fev_gfc12": published_fleets.fev_gfc12,
    "gefcom2012": published_fleets.gefcom2012,
}


@overload
def dataset(name: Literal["demo_fleet", "europe", "fev_gfc12", "gefcom2012"], *, progress: Any = None) -> Fleet: ...  # type: ignore[overload-overlap]
@overload
def dataset(name: str, *, progress: Any = None) -> LoadData: ...
def dataset(name: str, *, progress: Any = None) -> LoadData | Fleet:
    """A named data set. Its files are downloaded once, into the folder that `ZOO_DATA` names.

    Args:
        name: One of those that `zoo list data` shows. "demo" and "demo_fleet" are simulated, and need no download.
        progress: A bar to show downloads on, such as a `tqdm()`.

    Returns:
        A `Fleet` for "demo_fleet", "europe", "fev_gfc12" and "gefcom2012", and otherwise a `LoadData`.
        Temperatures are in °C.

    Raises:
        ZooError: If the name is unknown, or a file can't be downloaded or has the wrong hash.

    Example:
        >>> zoo.dataset("demo_fleet")
        Fleet('demo_fleet', 8 series, 2022-01-01 to 2023-12-31, 3 parents)
    """
    if name in _FLEETS:
        return _FLEETS[name](partial(fetch, progress=progress))
    if name not in _SETS:
        raise unknown("data set", name, [*_SETS, *_FLEETS])
    reader, country, subdivision = _SETS[name]
    frame = reader(partial(fetch, progress=progress)).round(2)
    notes = [SIMULATED] if name == "demo" else []
    return LoadData(frame, country=country, subdivision=subdivision, unit="MW", name=name, notes=notes)
