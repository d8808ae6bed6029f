"""A model's recipe: its name, settings, task, optimizer, filter and seed, to and from plain values."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from zoo import defaults
from zoo.data.task import Task
from zoo.errors import ZooError
from zoo.features.filters import CorrelationFilter, Filter, OutsideFilter
from zoo.forecasting.model import Model
from zoo.forecasting.registry import model_choices, model_class, model_config, part_values
from zoo.training.optimizer_choice import OptimizerChoice


def recipe_of(model: Model) -> dict[str, Any]:
    optimizer = model.chosen_optimizer
    chosen_filter = model.chosen_filter
    return {
        "model": model.name,
        "settings": model.settings.plain(),
        "task": model.task.plain(),
        "optimizer": optimizer and {"name": optimizer.name, **optimizer.options},
        "filter": chosen_filter and chosen_filter.plain(),
        "seed": model.seed,
    }


def from_recipe(recipe: Mapping[str, Any]) -> Any:
    """An unfitted model. Whatever the recipe leaves out, or gives as None, comes from the model's config file."""
    name = recipe["model"]
    task = recipe["task"]
    cls = model_class(name)
    own = model_choices(name)
    values = {key: value for key, value in model_config(name).values.items() if key not in ("name", "_target_")}
    optimizer = _part("optimizer", recipe, own) if "optimizer" in own else None
    model = cls(
        cls.Settings(**values | recipe["settings"]),
        task if isinstance(task, Task) else Task(**_resolve(task, own["task"])),
        OptimizerChoice(optimizer.pop("name"), optimizer) if optimizer else None,
        _filter(_part("filter", recipe, own)) if "filter" in own else None,
        checked_seed(recipe["seed"]),
    )
    model.unused_choices += tuple(
        f"{name} has no use for {words}, so {group}={_resolve(recipe[group], '...')['name']} had no effect."
        for group, words in (("optimizer", "a choice of optimizer"), ("filter", "a filter"))
        if recipe[group] and group not in own
    )
    return model


def checked_seed(seed: Any) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**32:
        raise ZooError(f"seed={seed} can't be used: it should be a whole number from 0 to {2**32 - 1}.")
    return int(seed)


def _part(group: str, recipe: Mapping[str, Any], own: Mapping[str, str]) -> dict[str, Any]:
    """The optimizer or the filter, with the values of a registered one's config file."""
    chosen = _resolve(recipe[group], own[group])
    chosen.pop("_target_", None)
    return _resolve(part_values(group, chosen["name"]) | chosen, own[group])


def _filter(chosen: dict[str, Any]) -> Filter:
    if chosen["name"] in defaults.names("filter"):
        return CorrelationFilter(**chosen)
    return OutsideFilter(chosen.pop("name"), chosen)


def _resolve(choice: str | Mapping[str, Any] | None, own: str) -> dict[str, Any]:
    """A choice as a dict with a name. A value of None leaves that setting to its default."""
    given = {"name": choice} if isinstance(choice, str) else dict(choice or {})
    return {"name": own} | {key: value for key, value in given.items() if value is not None}
