"""The `zoo` command. Each subcommand is a module with a `main(arguments)`, whose docstring is its help."""

import sys
from importlib import import_module

from zoo._version import __version__
from zoo.errors import ZooError, unknown

COMMANDS = {
    "backtest": "Score a model on the past, beside the naive baseline",
    "train": "Fit a model on all the data, and save it",
    "forecast": "Forecast from where the load ends",
    "inspect": "Show how a file is read, and what is wrong in it",
    "compare": "Rank earlier backtests, and test whether they differ",
    "list": "Show the models, weights, data sets, optimizers and experiments",
}

_HELP = """\
Forecast electricity load, and find out how far to trust the forecast.

Usage: zoo COMMAND [FILE ...] [SETTING=VALUE ...]

Commands:
{commands}

Try:
  zoo backtest                                  a simulated grid; nothing to download
  zoo backtest "my load.csv" data.country=DE    your own file
  zoo COMMAND --help                            a command's settings
"""


def main(arguments: list[str] | None = None) -> int:
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if name in ("-h", "--help", "help"):
        print(_HELP.format(commands="\n".join(f"  {key:<10}{text}" for key, text in COMMANDS.items())), end="")
        return 0
    if name == "--version":
        print(f"loadzoo {__version__}")
        return 0
    try:
        if name not in COMMANDS:
            raise unknown("command", name, COMMANDS)
        command = import_module(f"zoo.cli.{name}")
        if {"-h", "--help"} & set(rest):
            print(command.__doc__, end="")
            return 0
        return command.main(rest) or 0
    except ZooError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
