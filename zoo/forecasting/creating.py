"""`zoo.create` and `zoo.register`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from torch.optim import Optimizer

from zoo import defaults
from zoo.data.task import Task
from zoo.errors import ZooError
from zoo.features.filters import OutsideFilter
from zoo.forecasting import registry
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.model import check_reach
from zoo.forecasting.quantiles import checked
from zoo.forecasting.recipe import from_recipe

# A name in a config group, or a dict of settings that may hold the name too.
Choice = str | Mapping[str, Any] | None


def create(
    name: str,
    *,
    seed: int | None = None,
    task: Task | Choice = None,
    optimizer: Choice = None,
    filter: Choice = None,
    quantiles: Iterable[float] | None = None,
    **settings: Any,
) -> Forecaster:
    """A new, unfitted model, with the defaults of its config file.

    Args:
        name: One of `zoo.list_models()`.
        seed: For all of its random numbers. By default 0.
        task, optimizer, filter: A name such as "pso", or a dict such as `{"name": "pso", "population": 50}`.
            Left out, or without a name, each is the model's own. One that the model has no use for gets a note.
        quantiles: Those that its forecasts give, such as [0.05, 0.95]. The fit then calibrates them if it must.
        settings: The keys of its config file.

    Returns:
        The model.

    Raises:
        ZooError: If a name or a setting is unknown, a value is out of range, or the model can't do the task.

    Example:
        >>> zoo.create("swarm_mlp", optimizer="alo", members=5).settings.members
        5
    """
    seed = defaults.top_level("seed") if seed is None else seed
    choices = {"task": task, "optimizer": optimizer, "filter": filter}
    model = from_recipe({"model": name, "settings": settings, "seed": seed, **choices})
    check_reach(model, model.task)
    if model.chosen_optimizer:
        model.chosen_optimizer.check()
    if isinstance(model.chosen_filter, OutsideFilter):
        model.chosen_filter.check()
    model.quantiles = checked(quantiles)
    return model


def register(model: type, config: str | Path | None = None) -> None:
    """Make your own model, optimizer or filter known to `zoo.create`, `zoo.load` and the commands, in this process.

    Args:
        model: A subclass of `zoo.Forecaster` with a `name`. It replaces an earlier one of that name. Or a
            subclass of `torch.optim.Optimizer`, or a filter's class with `keep(candidates, targets)`.
        config: Its YAML file of defaults, such as `min_days`. A relative path may also start from the folder of
            the class's module. By default it is NAME.yaml there. A `zoo.WindowForecaster` needs none, nor does
            any model whose `Settings` all have defaults, nor an optimizer or a filter.

    Raises:
        ZooError: If the name is one of loadzoo's own, or the file is missing or names another model.

    Example:
        >>> class LastValue(zoo.Forecaster):
        ...     name, days_needed = "last_value", 1
        ...
        ...     def predict(self, cuts):
        ...         return cuts.recent(1).repeat(cuts.horizon, axis=1)
        >>> with open("last_value.yaml", "w") as file:
        ...     print("min_days: 1", file=file)
        >>> zoo.register(LastValue, "last_value.yaml")
        >>> "last_value" in zoo.list_models()
        True
    """
    if isinstance(model, type) and issubclass(model, Forecaster):
        registry.add(model, config)
    elif isinstance(model, type) and issubclass(model, Optimizer):
        registry.add_part("optimizer", model, config)
    elif isinstance(model, type) and hasattr(model, "keep"):
        registry.add_part("filter", model, config)
    else:
        raise ZooError(
            "zoo.register takes a subclass of zoo.Forecaster or of torch.optim.Optimizer, or a filter's class with "
            f"a method keep, not {model!r}."
        )
