"""`Memo`: results that a run works out once."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Result = TypeVar("Result")

_MISSING: Any = object()


class Memo:
    """A cache of the `size` results that were last asked for, so that a fleet of any size fits in memory."""

    def __init__(self, size: int = 256) -> None:
        self._size = size
        self._results: dict[Hashable, Any] = {}

    def once(self, key: Hashable, work: Callable[[], Result], suits: Callable[[Result], bool] | None = None) -> Result:
        """The result under `key` or, if there is none or it no longer `suits`, that of `work`."""
        result = self._results.pop(key, _MISSING)
        if result is _MISSING or (suits and not suits(result)):
            result = work()
        self._results[key] = result
        if len(self._results) > self._size:
            del self._results[next(iter(self._results))]
        return result
