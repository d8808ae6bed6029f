"""The cascade's defaults against other settings, on European grids from ZOO_FLEETS."""

from functools import cache, partial
from typing import Any

from benchmarks.fleet_cases import TESTS
from pretraining.corpus import part_set_aside

import zoo
from studies.results_store import ResultsStore, write_table

# A January from two years of history, like EUNITE's, and a summer month.
MONTHS = {"January": ("2018-01-01", "2018-01-31"), "July": ("2018-07-01", "2018-07-31")}
_PAPER = {"training_days": 730, "indicators": 1, "detrend": "none", "level_shifts": False, "hidden": 25}
_PAPER |= {"thresholds": [0.61, 0.83], "validation": "month", "weight_decay": 0, "spread": [0, 0.1]}
VARIANTS: dict[str, dict[str, Any]] = {
    "The defaults": {},
    "The paper's EUNITE settings": _PAPER,
    "Stopping on last year's month": {"validation": "month"},
    "The yearly curve left in": {"detrend": "growth"},
}
_MEMBERS = 2  # to keep it quick


@cache
def grids() -> zoo.Fleet:
    return part_set_aside(TESTS["europe"].fleet())


def measure(store: ResultsStore) -> None:
    for variant, settings in VARIANTS.items():
        for month, (start, end) in MONTHS.items():
            model = zoo.create("cascade", members=_MEMBERS, **settings)
            store.run(f"{variant}, {month}", partial(zoo.backtest, model, grids(), start=start, end=end))


def publish(store: ResultsStore) -> None:
    rows = [[variant, *(store.figure(f"{variant}, {month}") for month in MONTHS)] for variant in VARIANTS]
    naive = (store.figure(f"The defaults, {month}", column="baseline_mape") for month in MONTHS)
    write_table("docs/models/cascade.md", "europe", ["Settings", *MONTHS], [*rows, ["Last year's load", *naive]])
