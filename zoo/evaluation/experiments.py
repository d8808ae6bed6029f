"""`zoo.run_experiment`: the set-ups of `conf/experiment`, from Python."""

from typing import Any

from zoo import defaults
from zoo.data.datasets import dataset
from zoo.data.panel import AnyData
from zoo.data.task import Task
from zoo.defaults import ConfigFile
from zoo.errors import ZooError
from zoo.evaluation.backtest import BacktestResult, backtest
from zoo.forecasting.creating import create
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.recipe import checked_seed
from zoo.forecasting.registry import model_choices
from zoo.pretrained.loading import load


def run_experiment(
    name: str,
    model: Forecaster | str | None = None,
    *,
    data: AnyData | None = None,
    seed: int | None = None,
    **options: Any,
) -> BacktestResult:
    """Run the backtest of `zoo backtest experiment=NAME`.

    Args:
        name: One of those that `zoo list experiments` shows, such as "eunite".
        model: A model, or a model's name, to put through the experiment's protocol in place of its own.
        data: In place of the experiment's data set, which may have to be downloaded.
        seed: For a model that is made here. One that you give has its own.
        options: Keywords of `zoo.backtest`, which override the experiment's.

    Returns:
        As `zoo.backtest` does.

    Raises:
        ZooError: If there is no such experiment, or the model can't do its task.

    Example:
        >>> period = {"start": "2023-01-01", "end": "2023-01-31"}
        >>> result = zoo.run_experiment("eunite", "seasonal_naive", data=zoo.dataset("demo"), **period)
        >>> result.metrics["points"], result.metrics["task"]["weather"]
        (31, 'past_years')
    """
    experiment = defaults.config_file("experiment", name)
    task = Task(experiment.brings["task"], **experiment.values["task"])
    if not isinstance(model, Forecaster):
        model = _model(experiment, model, task, seed)
    elif seed is not None:
        raise ZooError("A model that is already made has its own seed. Give the seed to zoo.create.")
    if data is None:
        data = dataset(experiment.brings["data"])
    own: dict[str, Any] = {"task": task, "quantiles": experiment.values.get("quantiles")}
    return backtest(model, data, **own | options)


def _model(experiment: ConfigFile, name: str | None, task: Task, seed: int | None) -> Forecaster:
    """The experiment's settings are for its own model, and mean nothing to another."""
    own = experiment.brings.get("model")
    if name is None and own is None:
        model = load(experiment.values["checkpoint"])
        model.seed = model.seed if seed is None else checked_seed(seed)
        return model
    name = name or str(own)
    settings = experiment.values.get("model", {}) if name == own else {}
    optimizer = experiment.brings.get("optimizer") if "optimizer" in model_choices(name) else None
    return create(name, seed=seed, task=task, optimizer=optimizer, **settings)
