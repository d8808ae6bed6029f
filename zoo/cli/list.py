"""Show what there is to choose from.

Usage: zoo list [models|weights|data|tasks|optimizers|filters|experiments]
       zoo list NAME      the record of one set of pretrained weights

Give a name to any command as model=NAME, checkpoint=NAME, data=NAME and so on.
"""

import yaml

from zoo import defaults
from zoo.cli import display
from zoo.errors import unknown
from zoo.pretrained.records import records

_GROUPS = {
    "models": "model",
    "weights": "checkpoint",
    "data": "data",
    "tasks": "task",
    "optimizers": "optimizer",
    "filters": "filter",
    "experiments": "experiment",
}


def main(arguments: list[str]) -> None:
    for kind in arguments:
        if kind not in _GROUPS and kind not in records():
            raise unknown("list", kind, [*_GROUPS, *records()])
    for kind in arguments or _GROUPS:
        if kind in _GROUPS:
            display.table([[f"{_GROUPS[kind]}=", ""], *_choices(_GROUPS[kind])], text_columns=2)
        else:
            display.say(yaml.safe_dump({kind: records()[kind]}, sort_keys=False, allow_unicode=True, width=100))


def _choices(group: str) -> list[tuple[str, str]]:
    if group == "checkpoint":
        return [(name, record["summary"]) for name, record in records().items()]
    return [
        (name, defaults.summary(group, name)) for name in defaults.names(group) if (group, name) != ("data", "file")
    ]
