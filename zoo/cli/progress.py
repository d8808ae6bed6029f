"""The one progress bar of a run. It shows only on a terminal, and clears itself."""

from types import TracebackType
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from zoo.progress import watcher


class Bar:
    """A progress bar. As a context manager, it also shows the progress that the library reports."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
        self._progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
        self._task = self._progress.add_task("Starting", total=None)

    def __enter__(self) -> Self:
        self._progress.start()
        self._watching = watcher.set(self._show_count)
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        watcher.reset(self._watching)
        if not self._progress.disable:
            self._progress.stop()

    def show(self, text: str, done: float = 0, total: float = 1) -> None:
        """Show `text`, with the bar filled to `done` of `total`."""
        # Rich stops the clock of a bar that fills up.
        self._progress.update(self._task, description=text, completed=min(done / total, 0.999), total=1)

    def for_downloads(self) -> "_Downloads":
        """The bar as pooch takes it for a download."""
        return _Downloads(self)

    def for_training(self) -> Any:
        """A Lightning callback that shows each stage of each fit."""
        from zoo.training.trainer import Watcher

        fits = 0

        def count_fit(*_: Any, **__: Any) -> None:
            nonlocal fits
            fits += 1

        def show_stage(trainer: Any, model: Any, *_: Any) -> None:
            stage = model.stage
            if stage:
                which = f", fit {fits}" if fits > 1 else ""
                self.show(f"Training {model.name}{which}: {stage.label}", stage.steps_taken, max(stage.steps, 1))

        return Watcher(setup=count_fit, on_train_batch_end=show_stage, on_fit_end=lambda *_: self.show("Forecasting"))

    def _show_count(self, label: str, done: int, count: int) -> None:
        self.show(f"{label}: {done:,} of {count:,}", done, count)


class _Downloads:
    """The bar, with the interface that pooch drives."""

    def __init__(self, bar: Bar) -> None:
        self.bar = bar
        self.total = 0
        self.done = 0

    def update(self, size: int) -> None:
        self.done += size
        self.bar.show("Downloading", self.done, max(self.total, self.done, 1))

    def reset(self) -> None:
        self.done = 0

    close = reset
