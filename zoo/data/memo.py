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

    def __contains__(self, key: Hashable) -> bool:
        return key in self._results

    def __getitem__(self, key: Hashable) -> Any:
        return self._results[key]

    def __setitem__(self, key: Hashable, result: Any) -> None:
        self._results.pop(key, None)
        self._results[key] = result
        if len(self._results) > self._size:
            del self._results[next(iter(self._results))]

    def once(self, key: Hashable, work: Callable[[], Result], suits: Callable[[Result], bool] | None = None) -> Result:
        """The result under `key` or, if there is none or it no longer `suits`, that of `work`."""
        result = self._results.get(key, _MISSING)
        if result is _MISSING or (suits and not suits(result)):
            result = work()
        self[key] = result
        return result
