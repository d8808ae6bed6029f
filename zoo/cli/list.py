"""Show what there is to choose from.

Usage: zoo list [models|data|tasks|optimizers|filters|experiments]

Give a name to any command as model=NAME, data=NAME, task=NAME and so on.
"""

from zoo import defaults
from zoo.cli import display
from zoo.errors import unknown

_GROUPS = {
    "models": "model",
    "data": "data",
    "tasks": "task",
    "optimizers": "optimizer",
    "filters": "filter",
    "experiments": "experiment",
}


def main(arguments: list[str]) -> None:
    for kind in arguments:
        if kind not in _GROUPS:
            raise unknown("list", kind, _GROUPS)
    for kind in arguments or _GROUPS:
        group = _GROUPS[kind]
        names = [name for name in defaults.names(group) if (group, name) != ("data", "file")]
        display.table([f"{group}=", ""], [(name, defaults.summary(group, name)) for name in names], text_columns=2)
