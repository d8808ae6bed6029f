"""Sorting a command line into files, Hydra's flags and overrides, and reading the flags."""

import argparse
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, NoReturn

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Transformer
from hydra.errors import HydraException

from zoo._version import __version__
from zoo.cli.quoting import for_hydra
from zoo.data import addresses
from zoo.errors import ZooError

# Hydra's flags, each with all its spellings.
_SWITCHES = ("--multirun", "-m"), ("--run", "-r"), ("--resolve",)
_NAMING = ("--package", "-p"), ("--config-dir", "-cd"), ("--config-name", "-cn"), ("--config-path", "-cp")
_WITH_VALUES = {"--cfg", "-c", "--info", "-i", *(name for names in _NAMING for name in names)}
_INFO_TOPICS = "all", "config", "defaults", "defaults-tree", "plugins", "searchpath"
_OVERRIDE = re.compile(r"[+~]*[\w.@/]+=|~\w")  # the start of key=value, +key=value or ~key


class Arguments(NamedTuple):
    """A command line in parts: absolute paths, Hydra's flags with their values, and overrides in Hydra's grammar."""

    files: list[Path]
    flags: list[str]
    overrides: list[str]


def without_passwords(arguments: Iterable[str]) -> list[str]:
    """The arguments with a database's URL as `data.database`, and no password that Hydra could save."""
    safe = []
    for argument in arguments:
        if addresses.is_url(argument):
            argument = f"data.database={argument}"
        key, _, value = argument.partition("=")
        url = value.strip("'\"")
        is_database = addresses.is_url(url) and not url.startswith("hf://")
        safe.append(f"{key}={addresses.hidden(url)}" if is_database else argument)
    return safe


def split(arguments: list[str]) -> Arguments:
    """Sort a command's arguments. One that looks like an override is a file if there is a file of that name."""
    files, flags, overrides = [], [], []
    sweeping = not {"-m", "--multirun", "hydra.mode=MULTIRUN"}.isdisjoint(arguments)
    for previous, argument in zip(["", *arguments], arguments, strict=False):
        if argument.startswith("-") or previous in _WITH_VALUES:
            flags.append(argument)
        elif _OVERRIDE.match(argument) and not os.path.isfile(argument):  # noqa: PTH113, never raises
            overrides.append(for_hydra(argument, sweeping))
        else:
            files.append(Path(argument).expanduser().absolute())
    return Arguments(files, flags, overrides)


def existing_files(settings: object) -> list[Path]:
    """The files that any of the texts in `settings` names, however deep in lists and dicts it lies."""
    if isinstance(settings, dict):
        return existing_files(list(settings.values()))
    if isinstance(settings, list):
        return [path for setting in settings for path in existing_files(setting)]
    if not isinstance(settings, str | Path):
        return []
    path = os.path.expanduser(settings)  # noqa: PTH111, never raises
    return [Path(path).absolute()] if os.path.isfile(path) else []  # noqa: PTH113


def typed_values(overrides: list[str]) -> dict[str, object]:
    """The overrides' values by key, as far as they can be read without composing a config."""
    values: dict[str, object] = {}
    for text in overrides:
        with suppress(HydraException):
            override = OverridesParser.create().parse_override(text)
            if override.is_discrete_sweep():
                values[override.key_or_group] = list(override.sweep_iterator(Transformer.encode))
            else:
                values[override.key_or_group] = override.value()
    return values


class FlagParser(argparse.ArgumentParser):
    """Replaces Hydra 1.3's parser, which can't be built on Python 3.14.

    It leaves out tab completion and the help page that offers it. Hydra's completion knows nothing of commands.
    """

    def __init__(self) -> None:
        super().__init__(prog="zoo", add_help=False)
        self.set_defaults(help=False, hydra_help=False, shell_completion=False)
        self.add_argument("overrides", nargs="*")
        for names in _SWITCHES:
            self.add_argument(*names, action="store_true")
        for names in (*_NAMING, ("--experimental-rerun",)):
            self.add_argument(*names)
        self.add_argument("--cfg", "-c", choices=["job", "hydra", "all"])
        self.add_argument("--info", "-i", nargs="?", const="all", choices=_INFO_TOPICS)
        self.add_argument("--version", action="version", version=f"loadzoo {__version__}")

    def error(self, message: str) -> NoReturn:
        """Raise a ZooError, where argparse would print its usage and exit."""
        unrecognized = re.match(r"unrecognized arguments: (\S+)", message)
        if unrecognized:
            raise no_option(unrecognized[1])
        raise ZooError(f"{message[0].upper()}{message[1:]}. See the command's --help.")


def no_option(option: str) -> ZooError:
    return ZooError(f"This command has no option {option}. See its --help.")
