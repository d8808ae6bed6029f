"""Importing what only one of the package's extras installs."""

from importlib import import_module
from types import ModuleType

from zoo.errors import SetUpError


def optional_module(module: str, extra: str, needed_for: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise SetUpError(f'{needed_for} needs {error.name or module}. Run: pip install "loadzoo[{extra}]"') from None
