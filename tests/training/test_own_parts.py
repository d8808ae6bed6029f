"""Optimizers and filters from outside the package."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import zoo
from tests.models.quick import brief, short_input
from tests.test_docs import ROOT, blocks
from tests.tiers import slow_except
from zoo.cli import main
from zoo.outside_parts import PARTS

PAPERS = ["cascade", "swarm_mlp", "similar_days", "genetic_mlp", "fuzzy_mlp"]


@pytest.fixture
def evolution():
    """The manual's example."""
    scope = {}
    exec(blocks(ROOT / "docs" / "research.md", "python")[1], scope)
    scope["DifferentialEvolution"].name = "de"
    return scope["DifferentialEvolution"]


class Chosen:
    name = "chosen"

    def __init__(self, columns=(0, 2)):
        self.columns = list(columns)

    def keep(self, candidates, targets):
        assert targets.ndim == 2
        return np.isin(np.arange(candidates.shape[1]), self.columns)


def test_the_manuals_optimizer_finds_a_minimum(evolution):
    point = torch.nn.Parameter(torch.zeros(3))
    goal = torch.tensor([0.3, -0.2, 0.1])
    evolution([point], weight=0.7).step(lambda: (point - goal).square().sum(), generations=40)
    assert point.tolist() == pytest.approx(goal.tolist(), abs=1e-3)


@pytest.mark.parametrize("name", slow_except(PAPERS, "swarm_mlp"))
def test_a_paper_takes_them_and_its_checkpoint_opens_without_them(name, evolution, tmp_path):
    zoo.register(evolution)
    zoo.register(Chosen)
    data = short_input(name)
    model = brief(name, optimizer={"name": "de", "weight": 0.6}, filter="chosen").fit(data)
    forecast = model.forecast(data)
    assert model.optimizer.used()["weight"] == 0.6
    assert not forecast.equals(brief(name, optimizer={"name": "de", "weight": 0.6}, filter="none").fit(data)(data))

    model.save(tmp_path / "model.ckpt")
    PARTS["filter"].clear()
    if name != "similar_days":
        PARTS["optimizer"].clear()
    opened = zoo.load(tmp_path / "model.ckpt")
    pd.testing.assert_frame_equal(opened.forecast(data), forecast)
    with pytest.raises(zoo.ZooError, match=r"zoo\.register"):
        opened.clone().fit(data)


@pytest.mark.parametrize("optimizer", ["adam", "rmsprop"])
@pytest.mark.parametrize("name", slow_except([*PAPERS, "nhits"], "swarm_mlp"))
def test_a_gradient_method_trains_every_network(name, optimizer):
    zoo.register(torch.optim.RMSprop)
    data = short_input(name)
    slow, fast = (brief(name, optimizer={"name": optimizer, "lr": rate}).fit(data)(data) for rate in (1e-4, 3e-3))
    assert not slow.equals(fast)


def test_a_filter_decides_the_lags():
    zoo.register(Chosen)
    model = brief("swarm_mlp", filter={"name": "chosen", "columns": [0, 6]}).fit(short_input("swarm_mlp"))
    assert [member["lags"] for member in model.learned["members"]] == [[1, 7]] * 2


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"filter": {"name": "chosen", "columns": []}}, "keep some"),
        ({"filter": {"name": "chosen", "column": 1}}, "Unknown chosen setting 'column'"),
        ({"optimizer": {"name": "de", "wieght": 1}}, "Unknown de setting 'wieght'"),
        ({"optimizer": "cma"}, "Unknown optimizer 'cma'"),
    ],
)
def test_a_mistake_is_named(choice, message, evolution):
    zoo.register(Chosen)
    zoo.register(evolution)
    with pytest.raises(zoo.ZooError, match=message):
        brief("swarm_mlp", **choice).fit(short_input("swarm_mlp"))


def test_the_commands_take_a_config_with_a_target_and_a_registered_class(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mine/optimizer").mkdir(parents=True)
    Path("mine/optimizer/rms.yaml").write_text("# By torch\n_target_: torch.optim.RMSprop\nname: rms\nlr: 0.004\n")
    zoo.register(Chosen)
    settings = "model=swarm_mlp model.generations=2 model.members=1 optimizer=rms filter=chosen filter.columns=[3]"
    assert main(["train", "--config-dir", "mine", *settings.split(), "hydra.run.dir=run"]) == 0
    model = zoo.load("run/model.ckpt")
    assert (model.hparams["optimizer"], model.learned["members"][0]["lags"]) == ({"name": "rms", "lr": 0.004}, [4])
    main(["list", "optimizers", "--config-dir", "mine"])
    assert "By torch" in capsys.readouterr().out
