import csv
import io
import json
import math
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.models.quick import demo_frame
from zoo import defaults
from zoo.evaluation.comparison import Comparison
from zoo.evaluation.report.pages import sweep_page
from zoo.evaluation.runs import Run
from zoo.evaluation.significance import daily_losses, holm

ERRORS = {"a": [[1, 3], [2, 2], [4, 4]], "b": [[4, 4], [1, 1], [6, 6]], "c": [[5, 5], [4, 4], [8, 8]]}
AWKWARD = r"[=1+1] 50% a_b & $x$ #1 {c} ~^\ <b>|*"


def made_up(errors):
    """Runs with those errors by method, data set and seed. The baseline's is always 8."""
    runs = []
    for method, by_data in errors.items():
        for data, by_seed in zip("xyz", by_data, strict=False):
            for seed, error in enumerate(by_seed):
                metrics = {"model": method, "seed": seed, "data": data, "data_hash": data, "mape": error, "notes": []}
                metrics["task"] = {"name": "day_ahead", "start": "2020-03-01", "end": "2020-03-31"}
                runs.append(Run(Path(), method, metrics=metrics | {"baseline": {"mape": 8}}))
    return runs


def naive(data=None, days=1, **options):
    data = demo_frame().loc["2023-10-01":] if data is None else data
    return zoo.backtest(zoo.create("seasonal_naive", season_days=days), data, **{"start": "2023-12-01"} | options)


def test_means_ranks_skill_and_friedmans_test_by_hand():
    comparison = Comparison(made_up(ERRORS | {"partial": [[0.1]]}))
    assert list(comparison.table.index) == ["a", "b", "c", "partial"]
    assert comparison.table.loc["a"].tolist() == pytest.approx([2, 2, 4, 4 / 3, 100 * (1 - (1 / 32) ** (1 / 3))])
    assert comparison.spread.loc["a", "x"] == pytest.approx(math.sqrt(2))
    assert comparison.table.loc["partial", ["average rank", "skill %"]].isna().all()
    statistic = 12 / (3 * 3 * 4) * (4**2 + 5**2 + 9**2) - 3 * 3 * 4
    assert comparison.friedman_p == pytest.approx(math.exp(-statistic / 2))
    assert "| a | 2.00 ± 1.41 | 2.00 ± 0.00 | 4.00 ± 0.00 | 1.33 | 68.5 |" in comparison.to_text()
    assert "<h3>Ranks</h3>" in sweep_page(comparison)


def test_a_row_names_its_code_only_beside_another_version_of_it():
    runs = made_up({"net": [[1, 2, 3]]})
    for run, (optimizer, code) in zip(runs, [("ga", None), ("de", "old"), ("de", "new")], strict=True):
        run.metrics.update(optimizer={"name": optimizer}, code=code)
    assert list(Comparison(runs[:2]).table.index) == ["net optimizer=ga", "net optimizer=de"]
    assert list(Comparison(runs[1:]).table.index) == ["net code=old", "net code=new"]


def test_holm_by_hand():
    assert holm([None, 0.04, 0.01, 0.03, 0.6]) == pytest.approx([None, 0.09, 0.04, 0.09, 0.6])


def test_a_name_stays_text_in_every_format():
    comparison = Comparison(made_up({AWKWARD: ERRORS["a"], "=cmd": ERRORS["b"]}))
    assert r"| \[=1+1\] 50% a_b \& \$x\$ #1 {c} \~^\\ \<b\>\|\* |" in comparison.to_text("markdown")
    assert r"{[}=1+1{]} 50\% a\_b \& \$x\$ \#1 \{c\} " in comparison.to_text("latex")
    assert [row[0] for row in csv.reader(io.StringIO(comparison.to_text("csv")))][1:3] == [AWKWARD, "'=cmd"]
    assert "<b>|*" not in sweep_page(comparison)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(tmp_path):
    table = Comparison(made_up(ERRORS | {AWKWARD: [[9], [9], [9]]})).to_text("latex")
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(start + table + r"\end{document}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(("metric", "factor"), [("mae", 1), ("crps", 2 / 3), ("winkler", 1)])
def test_the_tested_losses_add_up_to_the_ranked_error(metric, factor):
    result = naive(demo_frame(), quantiles=[0.1, 0.5, 0.8])
    losses = daily_losses(result.forecasts.astype({"timestamp": "str"}), metric)
    assert factor * losses.sum() / len(result.forecasts) == pytest.approx(result.metrics[metric])


def test_saved_results_rank_as_those_in_memory(tmp_path):
    results = [naive(days=1), naive(days=7)]
    for number, result in enumerate(results):
        result.save(tmp_path / str(number))
    assert zoo.load(tmp_path / "1/model.ckpt").settings.season_days == 7
    saved, in_memory = zoo.compare(tmp_path, "rmse"), zoo.compare(results, "rmse")
    pd.testing.assert_frame_equal(saved.table, in_memory.table)
    pd.testing.assert_frame_equal(saved.p_values, in_memory.p_values)
    assert saved.p_values.notna().sum().item() == 1
    assert set(zoo.compare({"day": results[0], "week": [results[1]]}).table.index) == {"day", "week"}


def test_only_data_that_bears_on_the_errors_splits_a_ranking():
    frame = demo_frame().loc["2023-10-01":]
    ended = frame.assign(load=frame["load"].where(frame.index < "2023-12-21"))

    def rankings(other, **options):
        return len(zoo.compare([naive(data, end="2023-12-20", **options) for data in (ended, other)]).rankings)

    def warmer(since):
        return ended.assign(temperature=frame["temperature"].where(frame.index < since, 25.0))

    assert rankings(warmer("2023-12-23")) == rankings(frame) == 1
    assert rankings(warmer("2023-12-10")) == 2
    assert rankings(warmer("2023-12-10"), weather="none") == 1


def test_a_run_of_an_earlier_release_ranks_with_a_new_one(tmp_path):
    naive(days=7).save(tmp_path)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    del metrics["period_hash"]
    (tmp_path / "metrics.json").write_text(json.dumps(metrics))
    assert len(zoo.compare([tmp_path, naive()]).rankings) == 1


@pytest.mark.parametrize("task", ["day_ahead", "week_ahead", "month_peaks"])
def test_a_backtests_own_forecasts_score_as_it_did_and_join_it(task, demo):
    result = zoo.backtest(zoo.create("seasonal_naive", task=task), demo, start="2023-10-01", end="2023-10-31")
    as_in_a_file = result.forecasts.drop(columns="actual").astype({"timestamp": "str", "origin": "str"})
    scores = zoo.score(as_in_a_file.sample(frac=1, random_state=0), demo, name="copy")
    for key in ("mape", "mase", "peak_mape", "points", "baseline"):
        assert scores[key] == result.metrics[key], key
    assert len(zoo.compare([result, scores]).rankings) == 1


def test_forecasts_of_other_points_or_origins_are_ranked_apart():
    data = demo_frame().loc["2023-10-01":]
    result = naive(data)
    table = result.forecasts
    for other, count in (
        (table.drop(columns="origin"), 1),
        (table[24:], 2),
        (table.assign(origin=table["timestamp"]), 2),
    ):
        assert len(zoo.compare([result, zoo.score(other, data)]).rankings) == count


def test_a_fleets_scores_take_other_libraries_names_and_can_be_saved(tmp_path):
    frame = demo_frame().loc["2023-11-01":]
    fleet = zoo.Fleet({"NA": frame, "7": frame.assign(load=2 * frame["load"])})
    result = naive(fleet)
    theirs = result.forecasts.rename(columns={"series": "unique_id", "timestamp": "ds"})
    zoo.score(theirs.assign(forecast=1.01 * theirs["actual"]), fleet, name="theirs").save(tmp_path)
    comparison = zoo.compare([result, tmp_path])
    assert comparison.table.loc["theirs"].iloc[0] == pytest.approx(1)
    assert comparison.p_values.loc["seasonal_naive"].item() < 0.05


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"forecast": [1, np.nan]}, "no number in 1 rows"),
        ({"timestamp": ["2023-12-01 01:00"] * 2}, "forecast twice"),
        ({"timestamp": ["2023-12-01 01:00", "soon"]}, "'soon', which is no time"),
        ({"timestamp": ["2031-12-01 01:00", "2031-12-01 02:00"]}, "no load at any"),
        ({"origin": "2023-12-01 02:00"}, "before its origin"),
    ],
)
def test_a_table_that_cant_be_scored_names_the_cause(change, message, demo):
    table = pd.DataFrame({"timestamp": ["2023-12-01 01:00", "2023-12-01 02:00"], "forecast": 1.0} | change)
    with pytest.raises(zoo.ZooError, match=message):
        zoo.score(table, demo)


@pytest.mark.parametrize("name", defaults.names("experiment"))
def test_no_experiment_gives_a_month_of_coming_weather(name):
    experiment = defaults.config_file("experiment", name)
    is_monthly = experiment.brings["task"].startswith("month")
    assert experiment.values["task"]["weather"] == ("past_years" if is_monthly else "observed")


@pytest.mark.slow
def test_an_experiment_from_python_is_the_commands(real_data, tmp_path):
    from zoo.cli import main

    assert main(["backtest", "experiment=eunite", "seed=1", f"hydra.run.dir={tmp_path}"]) == 0
    theirs = json.loads((tmp_path / "metrics.json").read_text())
    ours = zoo.run_experiment("eunite", seed=1).metrics
    assert [ours[key] for key in ("mape", "task", "settings")] == [theirs[key] for key in ("mape", "task", "settings")]
