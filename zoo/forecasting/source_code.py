"""Hashes of source code, so that no earlier result passes for that of code which has since been edited."""

import ast
import hashlib
import json
import site
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from zoo.forecasting import registry

_PACKAGE = Path(__file__).resolve().parents[1]


@cache
def package_hash() -> str:
    """Of loadzoo itself, whose version stays the same while a checkout is edited."""
    return _hash(sorted(_PACKAGE.rglob("*.py")))


def outside_hash(recipe: Mapping[str, Any]) -> str | None:
    """Of the registered classes that a recipe names, as its model or as a member. None if it names none."""
    text = json.dumps(recipe, default=str)
    hashes = [_class_hash(cls) for name, cls in registry.outside_classes() if json.dumps(name) in text]
    return hashlib.sha256(" ".join(sorted(hashes)).encode()).hexdigest()[:8] if hashes else None


@cache
def _class_hash(cls: type) -> str:
    """Of the class's module, and of all the user's own code that this imports."""
    module_file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    files = {Path(module_file)} if module_file else set()
    if "." in cls.__module__ and not cls.__module__.startswith("torch."):
        files |= _files_of(cls.__module__.partition(".")[0])
    unread = list(files)
    while unread:
        imported = {path for name in _imports(unread.pop()) for path in _files_of(name, only_the_users=True)}
        unread += imported - files
        files |= imported
    return _hash(sorted(files))


def _imports(path: Path) -> set[str]:
    """The top-level names of what a file imports, also inside its functions."""
    names = set()
    with suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - {"zoo", *sys.stdlib_module_names}


@cache
def _files_of(name: str, only_the_users: bool = False) -> frozenset[Path]:
    """Those of a top-level module or package, found without importing it."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        spec = None
    if spec is None:
        return frozenset()
    places = [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""]]
    libraries = [*site.getsitepackages(), site.getusersitepackages()]
    if only_the_users and any(place.is_relative_to(library) for place in places for library in libraries):
        return frozenset()
    if spec.submodule_search_locations:
        return frozenset(path for place in places for path in place.rglob("*.py"))
    return frozenset(place for place in places if place.suffix == ".py")


def _hash(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in files:
        with suppress(OSError):  # as for a notebook's cell
            digest.update(path.read_bytes())
    return digest.hexdigest()
