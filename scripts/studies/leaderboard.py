"""The leaderboard, which `zoo compare`'s code writes from the other studies' results."""

from studies.residual_ensemble import CASES
from studies.results_store import ResultsStore, write_text
from zoo.evaluation.comparison import Comparison

# Each row's study, and what that adds to the name of a case.
METHODS = {
    "residual_ensemble": ("residual_ensemble", ""),
    "lightgbm": ("baselines", " lightgbm"),
    "NeuralForecast's NHITS": ("peers", " nhits"),
    "fuzzy_mlp": ("fuzzy_mlp", ""),
    "genetic_mlp": ("genetic_mlp", ""),
    "vanilla": ("vanilla", ""),
}


def measure(_: ResultsStore) -> None:
    """It has no backtests of its own."""


def publish(_: ResultsStore) -> None:
    runs = []
    for method, (study, suffix) in METHODS.items():
        store = ResultsStore(study)
        runs += [run.named(method) for case in CASES for run in store.runs(case + suffix)]
    comparison = Comparison(runs)
    write_text("docs/results.md", "leaderboard", f"{comparison.to_text('markdown')}\n{comparison.caption}\n")
