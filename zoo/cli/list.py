"""Show what there is to choose from.

Usage: zoo list [models|weights|data|tasks|optimizers|filters|loggers|experiments] [--config-dir FOLDER]
       zoo list NAME      the record of one set of pretrained weights

Give a name to any command as model=NAME, checkpoint=NAME, data=NAME and so on.
"""

import yaml

from zoo import defaults
from zoo.cli import display
from zoo.cli.arguments import FlagParser
from zoo.cli.outside_models import register_folder
from zoo.errors import unknown
from zoo.forecasting.registry import load_plugins, model_config, model_names
from zoo.outside_parts import PARTS
from zoo.pretrained.records import records

# The config group behind each list.
_GROUPS = {
    "models": "model",
    "weights": "checkpoint",
    "data": "data",
    "tasks": "task",
    "optimizers": "optimizer",
    "filters": "filter",
    "loggers": "logger",
    "experiments": "experiment",
}


def main(arguments: list[str]) -> None:
    register_folder(arguments)
    topics = FlagParser().parse_intermixed_args(arguments).overrides
    for topic in topics:
        if topic not in _GROUPS and topic not in records():
            raise unknown("list", topic, [*_GROUPS, *records()])
    for topic in topics or _GROUPS:
        if topic in _GROUPS:
            group = _GROUPS[topic]
            display.table([[f"{group}=", ""], *_choices(group)], text_columns=2)
            display.notes(load_plugins().values() if group == "model" else ())  # the plugins that failed to load
        else:
            display.say(yaml.safe_dump({topic: records()[topic]}, sort_keys=False, allow_unicode=True, width=100))


def _choices(group: str) -> list[tuple[str, str]]:
    """The name and the summary of each choice in a config group."""
    if group == "checkpoint":
        return [(name, record["summary"]) for name, record in records().items()]
    if group == "model":
        return [(name, model_config(name).summary) for name in model_names()]
    names = [name for name in defaults.names(group) if (group, name) != ("data", "file")]
    choices = [(name, defaults.config_file(group, name).summary) for name in names]
    if group in PARTS:
        load_plugins()
        choices += [(name, part.summary) for name, part in PARTS[group].items()]
    return choices
