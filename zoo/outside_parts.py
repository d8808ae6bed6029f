"""Optimizers and filters that a user has registered, by name.

A checkpoint names them and nothing else. It opens and forecasts without them, and only a fit needs their code.
"""

import inspect
from dataclasses import dataclass
from typing import Any

from zoo import defaults
from zoo.errors import ZooError, unknown


@dataclass(frozen=True)
class Part:
    """A registered optimizer or filter.

    Attributes:
        values: The settings that its config file gives, where None leaves one to the model or the class.
        summary: What `zoo list` shows.
    """

    cls: type
    values: dict[str, Any]
    summary: str


PARTS: dict[str, dict[str, Part]] = {"optimizer": {}, "filter": {}}


def names(group: str) -> list[str]:
    return sorted([*defaults.names(group), *PARTS[group]])


def part(group: str, name: str) -> Part:
    if name not in PARTS[group]:
        raise ZooError(
            f"{unknown(group, name, names(group))} For one of your own, call zoo.register or give its --config-dir."
        )
    return PARTS[group][name]


def keywords(cls: type, leading: int = 0) -> dict[str, Any]:
    """The constructor's keywords and their defaults, with those of each base that it hands `**keywords` on to.

    Args:
        leading: How many arguments come before the settings.
    """
    found: dict[str, Any] = {}
    for base in cls.__mro__[:-1]:
        if "__init__" not in vars(base):
            continue
        parameters = list(inspect.signature(vars(base)["__init__"]).parameters.values())[1 + leading :]
        for parameter in parameters:
            if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
                found.setdefault(parameter.name, None if parameter.default is parameter.empty else parameter.default)
        if not any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
            break
    return found
