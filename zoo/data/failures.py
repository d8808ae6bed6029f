"""`Failures`: the series of a fleet that a run had to leave out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from zoo.errors import RunError, ZooError


class NoSeriesError(ZooError):
    """Every series of a fleet had to be left out."""


class Failures(dict[str, str]):
    """The reason why each series was left out.

    Args:
        known: Failures to start with.
        raises: Whether to raise the first error instead, as a run on a single series does.
    """

    def __init__(self, known: Mapping[str, str] | None = None, raises: bool = False) -> None:
        super().__init__(known or {})
        self.raises = raises

    @contextmanager
    def of(self, name: str) -> Iterator[None]:
        """Work on one series, whose bad data must not stop the others. Any other error is a bug, and is raised."""
        try:
            yield
        except ZooError as error:
            if self.raises or isinstance(error, RunError):
                raise
            self[name] = str(error)

    def in_order(self, places: Mapping[str, int]) -> dict[str, str]:
        """By the series' places, whichever step each failed in. Those that couldn't be read come first."""
        return {name: self[name] for name in sorted(self, key=lambda name: (places.get(name, -1), name))}

    def error(self) -> ZooError:
        """The error to raise when no series is left."""
        name, reason = next(iter(self.items()))
        return NoSeriesError(f"No series could be used. The first, {name}, failed like this: {reason}")
