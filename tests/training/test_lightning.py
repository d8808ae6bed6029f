"""The models under a user's own Trainer, loggers and callbacks."""

import signal
from datetime import timedelta

import pandas as pd
import pytest
import torch
from lightning import Trainer
from lightning.pytorch.callbacks import EarlyStopping, LambdaCallback, LearningRateMonitor, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from torch.utils.data import DataLoader

import zoo
from tests.models.quick import FITTED, brief, quick, short_input, stored_input
from tests.tiers import QUICK_MODELS, slow_except

pytestmark = pytest.mark.filterwarnings("ignore:::lightning")
VALIDATED = {"cascade", "fuzzy_mlp", "swarm_mlp", "residual_ensemble"}
CLOSED_FORM = {"lightgbm", "ensemble", "vanilla", "seasonal_naive"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def trainer(**keywords):
    return Trainer(**{"accelerator": "cpu", "logger": CSVLogger("logs"), "enable_progress_bar": False} | keywords)


def logged(logger):
    return pd.read_csv(f"{logger.log_dir}/metrics.csv")


def small():
    return quick("swarm_mlp", members=1)


@pytest.mark.parametrize("name", slow_except(FITTED, *QUICK_MODELS))
def test_a_users_trainer_fits_logs_saves_and_predicts(name):
    frame, own, model = short_input(name), trainer(), quick(name, quantiles=[0.05, 0.95])
    own.fit(model, datamodule=zoo.LoadDataModule(frame))
    expected = zoo.create(name, **model.hparams).fit(frame).forecast(frame)
    reopened = type(model).load_from_checkpoint(own.checkpoint_callback.best_model_path)
    (predicted,) = own.predict(model, datamodule=zoo.LoadDataModule(frame))
    for forecast in (model(frame), reopened(frame), predicted):
        pd.testing.assert_frame_equal(forecast, expected, check_exact=True)
    if name not in CLOSED_FORM and not isinstance(model, zoo.WindowForecaster):
        losses = logged(own.logger)
        assert losses["step"].is_unique
        assert losses["train_loss"].nunique() > 10
        assert set(losses["stage"]) == set(range(1, len(model.loss_curves) + 1))
        assert ("val_loss" in losses) == (name in VALIDATED)


def test_the_logged_loss_is_the_objective_after_each_step():
    by_hand, logger = [], CSVLogger("logs")

    def note(_, model, *__):
        if model.stage and model.stage.steps_taken and model.stage.label == "member 1":
            by_hand.append(float(model.stage.objective().detach()))

    callbacks = [LambdaCallback(on_train_batch_end=note)]
    quick("swarm_mlp", optimizer="lm").fit(stored_input(), {"logger": logger, "callbacks": callbacks})
    assert len(by_hand) > 5
    assert logged(logger)["train_loss"][: len(by_hand)].tolist() == pytest.approx(by_hand, rel=1e-4)


def test_a_trainers_test_is_a_backtest_even_after_a_fit_on_everything(demo):
    own, model, data = trainer(), small(), zoo.LoadDataModule(demo, start="2023-11-01")
    own.fit(model, datamodule=data)
    (errors,) = own.test(model, datamodule=data, verbose=False)
    expected = zoo.backtest(small(), demo, start="2023-11-01").metrics
    assert (errors["mape"], errors["baseline_mape"]) == pytest.approx((expected["mape"], expected["baseline"]["mape"]))
    assert data.result.metrics["fits"] == 2


def test_ckpt_path_serves_a_prediction_and_is_refused_for_a_fit(demo):
    data, fitted = zoo.LoadDataModule(demo), small().fit(demo)
    fitted.save("model.ckpt")
    assert trainer().predict(small(), datamodule=data, ckpt_path="model.ckpt")[0].equals(fitted(demo))
    with pytest.raises(zoo.ZooError, match="another model"):
        trainer().predict(quick("cascade"), datamodule=data, ckpt_path="model.ckpt")
    with pytest.raises(zoo.ZooError, match="can't resume"):
        trainer().fit(small(), datamodule=data, ckpt_path="model.ckpt")
    with pytest.raises(zoo.ZooError, match="holds a swarm_mlp model, not a Cascade"):
        type(quick("cascade")).load_from_checkpoint("model.ckpt")


def test_the_refits_of_a_backtest_keep_the_trainers_logger_and_checkpoints(demo):
    own = trainer(callbacks=[ModelCheckpoint("saved", monitor="val_loss", save_top_k=-1, save_last=True)])
    result = zoo.backtest(small(), demo, start="2023-11-01", trainer=own)
    assert logged(own.logger)["step"].tolist() == list(range(1, 61))
    assert zoo.load("saved/last.ckpt").forecast(demo).equals(result.model.forecast(demo))


def test_a_learning_rate_monitor_follows_the_schedule():
    own = trainer(callbacks=[LearningRateMonitor("step")], log_every_n_steps=10)
    quick("similar_days").fit(short_input("similar_days"), own)
    rates = logged(own.logger).dropna(subset="lr-AdamW")
    assert rates["lr-AdamW"].tolist() == pytest.approx((0.02 * (1 - rates["step"] / 100)).tolist())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"callbacks": [EarlyStopping("val_loss")]}, "EarlyStopping can't be used"),
        ({"callbacks": [LearningRateMonitor()]}, "ParticleSwarm, which has no learning rate"),
        ({"callbacks": [ModelCheckpoint(every_n_train_steps=5)]}, "only at the end"),
        ({"callbacks": [ModelCheckpoint(train_time_interval=timedelta(seconds=1))]}, "only at the end"),
        ({"callbacks": [ModelCheckpoint(monitor="accuracy")]}, "this model logs train_loss and val_loss"),
        ({"callbacks": [ModelCheckpoint(save_on_train_epoch_end=False)]}, "wrote nothing"),
        ({"min_epochs": 3}, "min_epochs"),
        ({"min_steps": 10_000}, "min_steps"),
        ({"max_epochs": 0}, "no epoch left"),
        ({"max_steps": 5}, "before the fit was complete"),
        ({"limit_train_batches": 3}, "before the fit was complete"),
        ({"limit_train_batches": 0}, "before the fit was complete"),
        ({"fast_dev_run": True}, "before the fit was complete"),
        ({"precision": "bf16-mixed"}, "full precision"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(demo, keywords, message):
    with pytest.raises(zoo.ZooError, match=message):
        trainer(**keywords).fit(small(), datamodule=zoo.LoadDataModule(demo))


def test_a_data_loader_is_refused():
    with pytest.raises(zoo.ZooError, match=r"zoo\.LoadDataModule"):
        trainer().fit(small(), DataLoader(torch.zeros(4, 2)))


@pytest.mark.parametrize("name", ["swarm_mlp", "vanilla"])
def test_one_least_epoch_ends(name, demo):
    assert quick(name).fit(demo, {"min_epochs": 1}).trained_on


def test_a_fit_that_is_terminated_does_not_end_as_a_success(demo):
    callbacks = [LambdaCallback(on_train_batch_start=lambda *_: signal.raise_signal(signal.SIGTERM))]
    before = signal.getsignal(signal.SIGTERM)
    for fit in (
        lambda: small().fit(demo, {"callbacks": callbacks}),
        lambda: trainer(callbacks=callbacks).fit(small(), datamodule=zoo.LoadDataModule(demo)),
    ):
        with pytest.raises(SystemExit) as stop:
            fit()
        assert (stop.value.code, signal.getsignal(signal.SIGTERM)) == (143, before)


@pytest.mark.parametrize("name", slow_except(FITTED, *QUICK_MODELS))
def test_torchs_default_precision_changes_nothing(name):
    frame = short_input(name)
    expected = brief(name).fit(frame).forecast(frame)
    torch.set_default_dtype(torch.float64)
    try:
        brief(name).fit(frame).save("model.ckpt")
        assert zoo.load("model.ckpt").forecast(frame).equals(expected)
        assert torch.get_default_dtype() == torch.float64
    finally:
        torch.set_default_dtype(torch.float32)
