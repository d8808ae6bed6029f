"""Writing a result from Python as a run's folder."""

from dataclasses import dataclass
from pathlib import Path

from zoo.data.panel import AnyData, as_panel
from zoo.errors import ZooError
from zoo.evaluation.folder import RunFolder
from zoo.evaluation.summary import Summary
from zoo.forecasting.forecaster import Forecaster
from zoo.forecasting.result import Result


@dataclass(frozen=True, eq=False)
class Saver:
    """What a run's folder is written from."""

    result: Result
    data: AnyData

    def save(self, path: Path, model: Forecaster | None = None) -> None:
        from zoo.evaluation import run_folder  # its plots are slow to import

        folder = RunFolder(path.expanduser())
        panel = as_panel(self.data)
        try:
            folder.path.mkdir(parents=True, exist_ok=True)
            folder.clear()
            if model is None:
                folder.set_model_aside()
            else:
                run_folder.write_model(folder, model)
                run_folder.write_repairs(folder, panel, model, self.result.task)
            run_folder.write_result(folder, Summary(self.result), panel, model.loss_curves if model else ())
        except OSError as error:
            raise ZooError(f"Couldn't write in {path}: {error.strerror}. Choose another folder.") from None
