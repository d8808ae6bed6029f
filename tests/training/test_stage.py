"""Stages of ordinary torch layers: their modes, buffers and random numbers, fine-tuning, and a cluster's meddling."""

import os
import signal
from unittest.mock import patch

import pytest
import torch
from lightning.pytorch.callbacks import LambdaCallback, StochasticWeightAveraging
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.utilities import rank_zero_only
from torch import nn
from torch.optim.lr_scheduler import ReduceLROnPlateau

import zoo
from tests.models.quick import brief, short_input, stored_input
from zoo.cli import main
from zoo.training.stage import Stage

ROWS = torch.linspace(-2, 3, 60).view(20, 3)


def noisy_network():
    return nn.Sequential(nn.Linear(3, 5), nn.BatchNorm1d(5), nn.Dropout(0.3), nn.Linear(5, 1))


def stage_of(network, steps=6, on_step=lambda: None, **options):
    def loss():
        on_step()
        return (network(ROWS) - 1).square().mean()

    return Stage("net", network, torch.optim.SGD(network.parameters(), lr=0.05), loss, steps, **options)


def run(stage):
    while not stage.finished:
        stage.advance(stage.optimizer.step, torch.Tensor.backward)


class TwoNetworks(zoo.Forecaster):
    """The second network's first weights depend on all that the first has drawn."""

    name = "two_networks"
    days_needed = 1
    on_step = staticmethod(lambda: None)

    def learn(self, timeline):
        self.networks = nn.ModuleList()
        for _ in range(2):
            self.networks.append(noisy_network())
            yield stage_of(self.networks[-1], on_step=self.on_step)


@pytest.fixture
def history():
    return stored_input().loc["2023-10-15":]


@pytest.fixture
def fit(tmp_path, history):
    """Fits `TwoNetworks`, and sends a signal in the middle of the step that is named."""
    (tmp_path / "model.yaml").write_text("min_days: 7\n")
    zoo.register(TwoNetworks, tmp_path / "model.yaml")

    def fit(trainer=None, number=None, at_step=None):
        def on_step():
            fit.steps += 1
            if fit.steps == at_step:
                signal.raise_signal(number)

        fit.steps = 0
        model = zoo.create("two_networks")
        model.on_step = on_step
        return model.fit(history, trainer)

    return fit


def test_validation_runs_in_eval_mode_and_each_layer_gets_its_own_mode_back():
    network = noisy_network()
    network[2].eval()
    modes = []

    def validation():
        modes.extend(layer.training for layer in network)
        return network(ROWS + 5).sum()

    run(stage_of(network, validation=validation, patience=None))
    assert set(modes) == {False}
    assert [layer.training for layer in network] == [True, True, False, True]
    assert network[1].num_batches_tracked == 6


def test_the_best_weights_come_back_with_their_buffers():
    network = noisy_network()
    errors = iter(torch.tensor([3.0, 1.0, 2.0, 2.0]))
    run(stage_of(network, validation=lambda: next(errors), patience=2))
    assert network[1].num_batches_tracked == 2


def test_a_plateau_scheduler_follows_the_validation_error():
    stage = stage_of(noisy_network(), validation=lambda: torch.tensor(1.0), patience=None, check_every=2)
    stage.scheduler = ReduceLROnPlateau(stage.optimizer, factor=0.5, patience=0)
    run(stage)
    assert stage.optimizer.param_groups[0]["lr"] == 0.05 / 4
    with pytest.raises(zoo.ZooError, match="'net' has none"):
        stage_of(stage.network, scheduler=stage.scheduler)


def test_generations_that_run_together_stop_and_log_as_single_ones_do():
    def fitted(trainer):
        return brief("swarm_mlp", members=1, generations=130, patience=9).fit(short_input("swarm_mlp"), trainer)

    together, singly = fitted(None), fitted({"callbacks": [LambdaCallback()]})
    assert 9 < max(together.loss_curves[0].train) < 100
    assert together.loss_curves == singly.loss_curves
    torch.testing.assert_close(together.state_dict(), singly.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize("at_step", [3, 9])
def test_a_resumed_fit_keeps_its_buffers_and_its_dropout(fit, tmp_path, at_step):
    before = torch.get_rng_state()
    with pytest.raises(KeyboardInterrupt) as stop:
        fit({"resume_dir": tmp_path}, signal.SIGTERM, at_step)
    assert torch.equal(torch.get_rng_state(), before), stop  # while the traceback still holds the fit
    resumed = fit({"resume_dir": tmp_path})
    assert fit.steps == 12 - at_step
    torch.testing.assert_close(resumed.state_dict(), fit().state_dict(), rtol=0, atol=0)


@pytest.mark.skipif(not hasattr(signal, "SIGUSR2"), reason="needs SIGUSR2")
def test_a_requeue_waits_until_the_fit_is_saved(fit, tmp_path):
    def requeue(*_):
        raise SystemExit(-1)

    before = signal.signal(signal.SIGUSR2, requeue)
    try:
        with pytest.raises(SystemExit):
            fit({"resume_dir": tmp_path}, signal.SIGUSR2, at_step=8)
        assert signal.getsignal(signal.SIGUSR2) is requeue
    finally:
        signal.signal(signal.SIGUSR2, before)
    resumed = fit({"resume_dir": tmp_path})
    assert fit.steps == 4
    torch.testing.assert_close(resumed.state_dict(), fit().state_dict(), rtol=0, atol=0)


def test_a_later_task_of_a_slurm_job_logs_and_resumes_no_stray_file(fit, tmp_path, monkeypatch):
    for name, value in {"JOB_ID": "41", "JOB_NAME": "nightly", "NTASKS": "3", "PROCID": "2"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    monkeypatch.setattr(rank_zero_only, "rank", 2)  # as Lightning reads it on import
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hpc_ckpt_4.ckpt").write_text("another project's")
    fit({"logger": CSVLogger("logs")})
    assert list(tmp_path.rglob("metrics.csv"))
    assert (os.environ["SLURM_JOB_NAME"], rank_zero_only.rank) == ("nightly", 2)


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"devices": 2}, "trainer.devices"),
        ({"strategy": "ddp"}, "trainer.strategy"),
        ({"gradient_clip_val": 1.0}, "trainer.gradient_clip_val"),
        ({"accumulate_grad_batches": 2}, "trainer.accumulate_grad_batches"),
        ({"callbacks": [StochasticWeightAveraging(0.01)]}, "StochasticWeightAveraging"),
    ],
)
def test_what_stages_cannot_do_is_refused_before_lightning_starts(fit, keywords, named):
    with patch("lightning.Trainer.fit") as started, pytest.raises(zoo.ZooError, match=f"leave out {named}"):
        fit(keywords)
    started.assert_not_called()


@pytest.mark.parametrize("name", ["global_v2", pytest.param("global", marks=pytest.mark.slow)])
def test_fine_tuning_takes_steps_and_a_rate_and_leaves_frozen_layers(name, history):
    model = zoo.load(f"residual_ensemble.{name}")
    model.networks.members.blocks.requires_grad_(False)
    model.networks.head.requires_grad_(False)
    before = {key: weight.clone() for key, weight in model.named_parameters()}
    frozen = {key for key, weight in model.named_parameters() if not weight.requires_grad}
    rates, changed, advance = [], set(), Stage.advance

    def noted(stage, *arguments):
        rates.append(stage.optimizer.defaults["lr"])
        advance(stage, *arguments)
        changed.update(key for key, weight in model.named_parameters() if not weight.equal(before[key]))

    with patch.object(Stage, "advance", noted):
        model.fit(history, steps=7, learning_rate=2e-4)
    assert rates == [2e-4] * 7
    assert changed
    assert not changed & frozen


def test_fine_tuning_that_could_do_nothing_is_refused(history):
    with pytest.raises(zoo.ZooError, match="fitted afresh"):
        brief("residual_ensemble").fit(history, steps=5)
    model = zoo.load("residual_ensemble.global")
    with pytest.raises(zoo.ZooError, match="steps=0 can't be used"):
        model.fit(history, steps=0)
    with pytest.raises(zoo.ZooError, match="is frozen"):
        model.requires_grad_(False).fit(history)


@pytest.mark.slow
def test_the_terminal_takes_the_steps_of_fine_tuning(history, tmp_path, capsys):
    history.to_csv(tmp_path / "load.csv")
    settings = [str(tmp_path / "load.csv"), "checkpoint=residual_ensemble.global", "model.steps=3"]
    with patch.object(Stage, "advance", autospec=True, side_effect=Stage.advance) as advance:
        assert main(["train", *settings, "model.learning_rate=0.0001", f"hydra.run.dir={tmp_path}"]) == 0
    members = advance.call_args_list[0].args[0]
    assert (members.steps_taken, members.optimizer.defaults["lr"]) == (3, 0.0001)
    assert main(["forecast", *settings, f"hydra.run.dir={tmp_path}"]) == 2
    assert "leave out model.steps" in capsys.readouterr().err
