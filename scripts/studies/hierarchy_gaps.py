"""Reconciling New York's zones with a total that they don't add up to: each zone left out in turn, and with losses."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from benchmarks.fleet_cases import Case

import zoo
from studies.results_store import ResultsStore, write_table
from zoo.pretrained.records import GLOBAL_V2

CASE = Case("new_york", "2017-01-01", "2019-01-01", "2019-12-31")
TOTAL = "NYISO"
LOSSES = "6% of losses"


def measure(store: ResultsStore) -> None:
    fleet = CASE.fleet()
    # NMAE doesn't change with the total's scale, so one run that isn't reconciled serves every variant.
    for name, variant in [("apart", zoo.Fleet(dict(fleet))), *_variants(fleet)]:
        backtest = partial(zoo.backtest, zoo.load(GLOBAL_V2), variant, **CASE.period)
        store.run(name, backtest, lambda forecasts: forecasts["series"])


def publish(store: ResultsStore) -> None:
    apart = store.parts("apart", "nmae")
    ratios = {}
    for case in store.rows["case"].unique():
        errors = store.parts(case, "nmae")
        zones = errors.index.drop(TOTAL)
        ratios[case] = errors[zones].mean() / apart[zones].mean(), errors[TOTAL] / apart[TOTAL]
    table = pd.DataFrame(ratios).T
    dropped = table.drop(["apart", LOSSES])
    rows = [
        [f"With {LOSSES}", *(f"{ratio:.3f}" for ratio in table.loc[LOSSES])],
        [
            "With each zone left out in turn",
            *(f"{dropped[level].min():.3f} to {dropped[level].max():.3f}" for level in table),
        ],
    ]
    write_table("docs/fleets.md", "hierarchy-gaps", ["", "The zones", "Their total"], rows)


def _variants(fleet: zoo.Fleet) -> Iterator[tuple[str, zoo.Fleet]]:
    total = fleet[TOTAL]
    with_losses = total.with_frame(total.frame.assign(load=1.06 * total.frame["load"]))
    yield LOSSES, zoo.Fleet(dict(fleet) | {TOTAL: with_losses}, parents=fleet.parents)
    for zone in fleet.parents:
        series = {name: data for name, data in fleet.items() if name != zone}
        yield f"without {zone}", zoo.Fleet(series, parents={name: TOTAL for name in series if name != TOTAL})
