"""Window networks under Lightning's ordinary settings and callbacks, and in several processes."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from lightning import Trainer
from lightning.pytorch import callbacks
from lightning.pytorch.callbacks import EarlyStopping, LambdaCallback, LearningRateMonitor, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger

import zoo
from tests.models.quick import quick, stored_input
from zoo.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:::lightning")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def frame():
    return stored_input().loc["2023-10-01":]


def small(**changes):
    return quick("nhits", **{"steps": 6, "pooling": [4]} | changes)


def validated(**changes):
    """A large batch makes for few validation batches."""
    return small(**{"validation_share": 0.1, "batch": 256, "lookback": 24} | changes)


def weights(model):
    return torch.nn.utils.parameters_to_vector(model.parameters()).detach()


def after_each_batch(note):
    return LambdaCallback(on_train_batch_end=lambda trainer, model, *_: note(trainer, model))


def test_mixed_precision_runs_the_network_in_bfloat16(frame):
    kinds = set()

    def watch(_, model):
        model.network.blocks[0].mlp.register_forward_hook(lambda *call: kinds.add(call[-1].dtype))

    model = small().fit(frame, {"precision": "bf16-mixed", "callbacks": [LambdaCallback(on_train_start=watch)]})
    assert kinds == {torch.bfloat16}
    np.testing.assert_allclose(model.forecast(frame), small().fit(frame).forecast(frame), rtol=0.05)


def test_gradients_are_clipped_and_accumulated(frame):
    norms = []

    def note(trainer, model):
        gradients = [weight.grad.flatten() for weight in model.parameters() if weight.grad is not None]
        norms.append((trainer.global_step, float(torch.cat(gradients).norm())))

    keywords = {"gradient_clip_val": 1e-4, "accumulate_grad_batches": 2, "callbacks": [after_each_batch(note)]}
    small(steps=3).fit(frame, keywords)
    assert [step for step, _ in norms] == [0, 1, 1, 2, 2, 3]
    assert [norm for _, norm in norms[1::2]] == pytest.approx([1e-4] * 3, rel=0.01)


@pytest.mark.parametrize(("keywords", "steps"), [({}, 6), ({"max_steps": 8}, 8), ({"max_epochs": 2}, 12)])
def test_the_schedule_spans_the_fit_whoever_sets_its_length(frame, keywords, steps):
    logger = CSVLogger("logs")
    own = Trainer(accelerator="cpu", logger=logger, callbacks=[LearningRateMonitor()], log_every_n_steps=1, **keywords)
    own.fit(small(), datamodule=zoo.LoadDataModule(frame))
    rates = pd.read_csv(f"{logger.log_dir}/metrics.csv")["lr-AdamW"].dropna()
    assert rates.tolist() == pytest.approx(0.01 * (1 + np.cos(np.pi * np.arange(steps) / steps)))


def test_a_subclass_may_choose_its_own_scheduler(frame):
    class Halving(type(small())):
        def configure_optimizers(self):
            optimizer = torch.optim.SGD(self.parameters(), lr=0.64)
            scheduler = torch.optim.lr_scheduler.StepLR(optimizer, 1, 0.5)
            return {"optimizer": optimizer, "lr_scheduler": {"scheduler": scheduler, "interval": "step"}}

    model, own = small(), Trainer(accelerator="cpu")
    model.__class__ = Halving
    model.fit(frame, own)
    assert own.optimizers[0].param_groups[0]["lr"] == 0.01


def test_early_stopping_ends_each_fit_of_a_backtest_by_its_own_losses(frame):
    ends = []
    stopping = EarlyStopping("val_loss", min_delta=100, patience=2)
    note = LambdaCallback(on_train_end=lambda trainer, _: ends.append(trainer.global_step))
    keywords = {"callbacks": [stopping, note], "val_check_interval": 2, "limit_val_batches": 1}
    zoo.backtest(validated(steps=50), frame, start="2023-11-29", refit="day", trainer=keywords)
    assert ends == [6, 6]


def test_the_last_weights_are_validated_in_eval_mode(frame):
    modes = []
    note = LambdaCallback(on_validation_batch_start=lambda _, model, *__: modes.append(model.network.training))
    model = validated(steps=5).fit(frame, {"callbacks": [note], "val_check_interval": 3})
    assert list(model.learned["validation"]) == [3, 5]
    assert set(modes) == {False}


@pytest.mark.parametrize("accumulated", [1, 2])
def test_a_checkpoint_by_steps_forecasts_and_resumes_to_the_same_weights(frame, accumulated):
    def fit(model, ckpt_path=None, **keywords):
        own = Trainer(accelerator="cpu", accumulate_grad_batches=accumulated, **keywords)
        own.fit(model, datamodule=zoo.LoadDataModule(frame), ckpt_path=ckpt_path)
        return model

    whole = fit(small(), callbacks=[ModelCheckpoint("saved", "{step}", every_n_train_steps=2, save_top_k=-1)])
    assert zoo.load("saved/step=6.ckpt").forecast(frame).equals(whole.forecast(frame))
    assert not zoo.load("saved/step=2.ckpt").forecast(frame).equals(whole.forecast(frame))
    assert weights(fit(small(), "saved/step=2.ckpt")).equal(weights(whole))
    with pytest.raises(zoo.ZooError, match="other settings"):
        fit(small(hidden=4), "saved/step=2.ckpt")
    whole.save("finished.ckpt")
    with pytest.raises(zoo.ZooError, match="no optimizer"):
        fit(small(), "finished.ckpt")


def test_a_stopped_fit_goes_on_from_its_resume_dir(frame):
    steps = []

    def count(trainer, _):
        steps.append(trainer.global_step)
        if len(steps) == 4:
            signal.raise_signal(signal.SIGTERM)

    keywords = {"resume_dir": "kept", "callbacks": [after_each_batch(count)]}
    with pytest.raises(KeyboardInterrupt):
        small().fit(frame, keywords)
    assert weights(small().fit(frame, keywords)).equal(weights(small().fit(frame)))
    assert steps == [1, 2, 3, 4, 5, 6]
    assert not list(Path("kept").iterdir())


@pytest.mark.skipif(not hasattr(callbacks, "WeightAveraging"), reason="needs Lightning 2.6")
def test_weight_averaging_leaves_the_mean_in_the_model_and_its_checkpoint(frame):
    seen = []
    note = after_each_batch(lambda _, model: seen.append(weights(model)))
    saver = ModelCheckpoint("saved", every_n_train_steps=6)
    model = small().fit(frame, {"callbacks": [callbacks.WeightAveraging(), note, saver]})
    for averaged in (model, zoo.load(saver.best_model_path)):
        torch.testing.assert_close(weights(averaged), torch.stack(seen).mean(dim=0))


def test_it_trains_to_the_same_weights_as_a_stage_of_another_model(frame):
    model = small(dropout=0)
    for stage in model.fit_stages(frame):
        while not stage.finished:
            stage.advance(stage.optimizer.step, torch.Tensor.backward)
    assert model.forecast(frame).equals(small(dropout=0).fit(frame).forecast(frame))


def test_what_several_processes_cannot_do_is_refused_before_they_start(frame, capsys):
    with pytest.raises(zoo.ZooError, match="needs strategy=ddp"):
        small().fit(frame, {"devices": 2, "strategy": "ddp_spawn"})
    assert main(["backtest", "-m", "model=nhits", "trainer=ddp", "seed=0", "hydra.sweep.dir=sweep"]) != 0
    assert "leave out trainer=ddp" in " ".join("".join(capsys.readouterr()).split())


def test_srun_must_say_how_many_tasks_a_node_has(frame, monkeypatch):
    for name in ("SLURM_NTASKS", "SLURM_STEP_NUM_TASKS"):
        monkeypatch.setenv(name, "2")
    with pytest.raises(zoo.ZooError, match="--ntasks-per-node"):
        small().fit(frame, {"devices": 2})


def on_loopback(*arguments):
    loopback = {"MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": "lo", "CUDA_VISIBLE_DEVICES": ""}
    environment = os.environ | loopback | {"PYTHONPATH": str(Path(zoo.__file__).parents[1])}
    done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


TWO_PROCESSES = """
import json, os, sys
import zoo

model = zoo.create("nhits", **json.loads(sys.argv[1]))
model.fit(zoo.dataset("demo"), {"devices": 2, "strategy": "ddp"})
model.save(f"process {os.environ['LOCAL_RANK']}.ckpt")
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="names the loopback interface as Linux does")
def test_two_processes_reach_the_loss_of_one_and_only_the_first_saves(demo):
    settings = {"hidden": 16, "steps": 50, "dropout": 0}
    Path("fit.py").write_text(TWO_PROCESSES)
    on_loopback("fit.py", json.dumps(settings))
    assert [path.name for path in Path().glob("*.ckpt")] == ["process 0.ckpt"]
    alone = zoo.create("nhits", **settings).fit(demo).learned["validation"]
    assert zoo.load("process 0.ckpt").learned["validation"] == pytest.approx(alone, rel=1e-3)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="names the loopback interface as Linux does")
def test_a_distributed_training_writes_one_checkpoint():
    on_loopback("-m", "zoo", "train", "model=patchtst", "model.steps=2", "trainer=ddp", "trainer.devices=2")
    assert len(list(Path().rglob("*.ckpt"))) == 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="names the loopback interface as Linux does")
def test_a_distributed_backtest_refits_and_reports_once(frame):
    frame.to_csv("my load.csv")
    settings = ["model=lstm", "model.steps=4", "task.start=2023-11-29", "task.refit=day", "logger=csv"]
    shown = on_loopback("-m", "zoo", "backtest", "my load.csv", *settings, "trainer=ddp", "trainer.devices=2")
    assert shown.count("Wrote") == 1
    (metrics,) = Path("outputs").rglob("metrics.json")
    assert json.loads(metrics.read_text())["fits"] == 2
    assert len(list(Path().rglob("metrics.csv"))) == 1
