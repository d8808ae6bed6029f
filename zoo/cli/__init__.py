"""The `zoo` command. Each subcommand is a module with a `main(arguments)`, whose docstring is its help."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module

from zoo._version import __version__
from zoo.errors import ZooError, unknown

COMMANDS = {
    "backtest": "Score a model on the past, beside the naive baseline",
    "train": "Fit a model on all the data, and save it",
    "forecast": "Forecast from where the load ends",
    "score": "Score the forecasts that were issued, against the load that followed",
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


def main(arguments: Sequence[str] | None = None) -> int:
    with _escaping(sys.stdout), _escaping(sys.stderr):
        return _run(*(sys.argv[1:] if arguments is None else arguments) or ["--help"])


@contextmanager
def _escaping(stream: object) -> Iterator[None]:
    """Windows writes redirected output in a code page of few letters. The others are escaped, as on stderr."""
    if not isinstance(stream, io.TextIOWrapper):
        yield
        return
    errors = stream.errors
    stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        with suppress(OSError, ValueError):  # this flushes, and the reader of a pipe may have gone
            stream.reconfigure(errors=errors)


def _run(name: str, *rest: str) -> int:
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
        from zoo.cli.arguments import without_passwords

        return command.main(without_passwords(rest)) or 0
    except ZooError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
