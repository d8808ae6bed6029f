"""Compare designs for the second global weights on validation series, by short fits of equal cost.

Usage: python -m pretraining.design_trial FOLDER [DESIGN ...], from the scripts folder.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from pretraining import corpus, global_v2
from zoo.data.prepared import prepare
from zoo.features.tabular.examples import Examples
from zoo.features.tabular.table import Inputs
from zoo.forecasting.quantiles import LEVELS
from zoo.models.residual_ensemble.shared.gathering import gather
from zoo.nn.losses import pinball
from zoo.training.fitting import run_stages

ROWS, STEPS = 700_000, 4000
KINDS = "europe", "us_2015", "substations", "buildings", "homes"
DESIGNS: dict[str, dict[str, Any]] = {
    "shipped": {},
    "without the like days": {"blank": "like: "},
    "one shape of quantiles": {"frozen": "head.skew"},
    "without the gate": {"frozen": "members.gate"},
    "wider": {"hidden": 384, "steps": STEPS // 2},
}


def examples_of(series: list[Any], rows: int, other_share: float) -> tuple[Inputs, Examples]:
    model = _empty(rows=rows, other_origins=other_share)
    task = model.task if other_share > 0.05 else model.task.replace(combine=False)
    model.task, prepared = task, map(prepare, series)
    timelines = (data.timeline(task, data.with_rest_days(), repair=True) for data in prepared)
    found = gather(timelines, len(series), model.inputs_for, task, model.settings, False, 0)
    assert found.inputs
    return found.inputs, Examples.joined(found.parts)


def trial(
    inputs: Inputs,
    training: Examples,
    validation: dict[str, Examples],
    blank: str = "?",
    frozen: str = "?",
    **changes: Any,
) -> dict[str, float]:
    model, kept = _empty(**{"steps": STEPS} | changes), np.array([not name.startswith(blank) for name in inputs.names])

    def stages() -> Any:
        for stage in model.learn_examples(inputs, replace(training, values=training.values * kept)):
            for name, value in model.networks.named_parameters():
                value.requires_grad_(not name.startswith(frozen))
            yield stage

    began = time.process_time()
    run_stages(model, stages(), None, str)
    scores = {"seconds": time.process_time() - began}
    for kind, rows in validation.items():
        with torch.no_grad():
            levels = model.networks(
                *map(torch.from_numpy, ((rows.values * kept).astype("f4"), rows.known, rows.series))
            )
        losses = pinball(torch.from_numpy(rows.target)[:, None] - levels, torch.tensor(LEVELS)).numpy()
        scores[kind] = 100 * np.average(losses[:, LEVELS.index(0.5)], weights=rows.weight)
        scores[f"{kind}, pinball"] = 100 * np.average(losses.mean(axis=1), weights=rows.weight)
    return scores


def rows_for(folder: Path) -> tuple[Inputs, Examples, dict[str, Examples]]:
    fleet = global_v2.drawn(corpus.training_sets(folder, (1, 3)), ROWS)
    held = corpus.set_aside(folder, 1)
    validation = {
        kind: examples_of([corpus.without_tests(kind, data) for data in held[kind].values()], 40_000, 0.05)[1]
        for kind in KINDS
    }
    return *examples_of([*fleet.values()], ROWS, global_v2.SETTINGS["other_origins"]), validation


def _empty(**changes: Any) -> Any:
    model = global_v2.unfitted(**changes)
    model.begin_shared([])
    return model


if __name__ == "__main__":
    rows = rows_for(Path(sys.argv[1]))
    table = pd.DataFrame({name: trial(*rows, **DESIGNS[name]) for name in sys.argv[2:] or DESIGNS})
    print((table.div(table.iloc[:, 0], axis=0)).round(3).to_string())
