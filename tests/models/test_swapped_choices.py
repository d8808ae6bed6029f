"""The papers' models with another optimizer or filter than their own."""

import numpy as np
import pandas as pd
import pytest
import torch

import zoo
from tests.models.quick import quick
from zoo.models.genetic_mlp.network import Axes, Chromosomes, sigmoid_stack
from zoo.models.genetic_mlp.training import OneNetwork
from zoo.models.similar_days.network import Corrector


@pytest.fixture(scope="module")
def summer(demo):
    return demo.since(pd.Timestamp("2023-03-01", tz="Europe/Berlin")).before(
        pd.Timestamp("2023-07-01", tz="Europe/Berlin")
    )


def stages(model, data):
    seen, learn = [], model.learn
    model.learn = lambda timeline: (seen.append(stage) or stage for stage in learn(timeline))
    model.fit(data)
    return seen


def converged(result):
    return not any("far from converged" in note for note in result.metrics["notes"])


@pytest.mark.slow
def test_an_optimizer_brings_its_own_budget_and_a_short_one_is_noted(summer):
    def backtest(steps):
        model = quick("fuzzy_mlp", optimizer="adamw", task="day_ahead", max_steps=steps)
        return zoo.backtest(model, summer, start="2023-06-17")

    own, short = backtest(None), backtest(3)
    assert own.metrics["mape"] < own.metrics["baseline"]["mape"] < short.metrics["mape"]
    assert (converged(own), converged(short)) == (True, False)
    assert max(max(curve.train) for curve in short.model.loss_curves) == 3


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("genetic_mlp", {"optimizer": "lm", "generations": [5, 1]}),
        ("genetic_mlp", {"optimizer": "bfgs", "generations": [30, 2]}),
        ("similar_days", {"optimizer": "br", "first_steps": 8, "daily_steps": 1, "hidden": 3, "batch": 32}),
        ("similar_days", {"optimizer": "pso", "first_steps": 100, "daily_steps": 2, "hidden": 3, "batch": 32}),
    ],
)
def test_optimizers_without_minibatches_beat_the_baseline(summer, name, settings):
    metrics = zoo.backtest(quick(name, **settings), summer, start="2023-06-24").metrics
    assert metrics["mape"] < 0.7 * metrics["baseline"]["mape"]


def test_evolution_moves_the_genes_of_the_second_phase(summer):
    _, second = stages(quick("genetic_mlp", optimizer="ea", generations=[20, 20]), summer)
    assert (second.network.genes != second.network.unchanged).any(dim=1).float().mean() > 0.5


def test_the_plain_forms_of_a_stacks_network_give_its_outputs():
    generator = torch.Generator().manual_seed(0)
    inputs, targets = torch.rand(30, 6, generator=generator), torch.rand(30, 4, generator=generator)
    corrector = Corrector(6, 3, generator)
    torch.testing.assert_close(corrector.as_mlp(0)(inputs).T, corrector(inputs))
    other = Corrector(6, 3, generator)
    other.take_from_mlp(0, corrector.as_mlp(0))
    torch.testing.assert_close(other(inputs), corrector(inputs))

    axes = Axes.of([(inputs, targets)] * 2, (3, 2))
    start = torch.randn(Chromosomes(axes, (2, 5), generator).genes.shape, generator=generator)
    chromosomes, plain = Chromosomes(axes, (2, 5), generator, start), sigmoid_stack(2, 6, 5, 4)
    plain.load_state_dict(dict(zip(plain.state_dict(), chromosomes.plain()[0], strict=True)))
    torch.testing.assert_close(OneNetwork(chromosomes, 1)(chromosomes.features(1, inputs)), plain(inputs)[1])


def test_the_papers_passes_go_through_the_window_at_a_constant_rate(summer):
    settings = {"first_steps": 0, "daily_steps": None, "daily_passes": 3, "window_days": 5, "batch": 48}
    model = quick("similar_days", optimizer="sgd", **settings).fit(summer)
    rows = torch.ones(4, 59), torch.ones(4), [torch.arange(4)]
    (stage,) = model._training(daily=True).stages(model.network, *rows)
    days, hours, leads = 5 + 11, 24, 6
    assert (stage.steps * 48, stage.scheduler, stage.optimizer.defaults["lr"]) == (3 * days * hours * leads, None, 0.6)


@pytest.mark.parametrize("name", ["fuzzy_mlp", "genetic_mlp", "similar_days"])
def test_a_filter_that_only_the_best_input_passes_leaves_one(summer, name, tmp_path):
    quick(name, filter={"name": "correlation", "cor1": 1.0}).fit(summer).save(tmp_path / "model.ckpt")
    model = zoo.load(tmp_path / "model.ckpt")
    if name == "fuzzy_mlp":
        counts = [len(lags) for lags in model.learned["lags"]]
    elif name == "genetic_mlp":
        counts = model.members[0][0].weight.any(dim=1).sum(dim=1).tolist()
    else:
        counts = [int(model.scaler(torch.full((59,), 0.123)).count_nonzero())]
    assert set(counts) == {1}
    assert np.isfinite(model.forecast(summer)["forecast"]).all()
