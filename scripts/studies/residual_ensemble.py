"""The default model a day ahead, and beside the papers' models on their own cases. Run it after their studies."""

from studies.results_store import ResultsStore, write_table, year

PAGE = "docs/results.md"
SEEDS = range(3)
CASES = {
    "isone 2006": ("isone", 2006, 2006),
    "isone 2010-11": ("isone", 2010, 2011),
    "victoria 2014": ("victoria", 2014, 2014),
    "tokyo 2019": ("tokyo", 2019, 2019),
    "tehran 2016": ("tehran", 2016, 2016),
    "bakhtar 2016": ("bakhtar", 2016, 2016),
    "kerman 2016": ("kerman", 2016, 2016),
}
_PEAKS, _QUARTERS = "task=month_peaks task.weather=none", "task.months=[1,4,7,10]"
# Our overrides, and the study and case of each paper's model on the same points, with the same weather.
OTHER_TASKS = {
    "hours_ahead, isone 2006": (f"data=isone task=hours_ahead {year(2006)}", {"similar_days": "isone defaults"}),
    "hours_ahead, tokyo 2019": (f"data=tokyo task=hours_ahead {year(2019)}", {"similar_days": "tokyo defaults"}),
    "week_ahead, bakhtar 2016": (f"data=bakhtar task=week_ahead {year(2016)}", {"fuzzy_mlp": "bakhtar week"}),
    "month_peaks, eunite January 1999": (
        f"data=eunite {_PEAKS} task.start=1999-01-01 task.end=1999-01-31",
        {"cascade": "eunite defaults"},
    ),
    "month_peaks, the same with earlier years' weather": (
        "data=eunite task=month_peaks task.weather=past_years task.start=1999-01-01 task.end=1999-01-31",
        {"cascade": "eunite defaults"},
    ),
    "month_peaks, iran 1999": (f"data=iran {_PEAKS} {year(1999)}", {"cascade": "iran defaults"}),
    "month_peaks, kerman 2016": (
        f"data=kerman {_PEAKS} {year(2016)} {_QUARTERS}",
        {"cascade": "kerman defaults", "swarm_mlp": "kerman defaults"},
    ),
    "month_peaks, isone 2008": (
        f"data=isone {_PEAKS} {year(2008)} {_QUARTERS}",
        {"cascade": "isone defaults", "swarm_mlp": "isone defaults"},
    ),
}


def measure(store: ResultsStore) -> None:
    for seed in SEEDS:
        for case, (name, first, last) in CASES.items():
            store.backtest(case, f"data={name} model=residual_ensemble {year(first, last)}", [seed])
        for case, (overrides, _) in OTHER_TASKS.items():
            if not (seed and case.startswith("month_peaks")):  # their seeds hardly differ
                store.backtest(case, f"model=residual_ensemble {overrides}", [seed])


def publish(store: ResultsStore) -> None:
    rows = [
        [
            case,
            store.figure(case),
            store.figure(case, column="baseline_mape"),
            store.figure(case, column="coverage", digits=1),
        ]
        for case in CASES
    ]
    write_table(PAGE, "day-ahead", ["Data", "MAPE", "Yesterday's load", "In the 90% interval, %"], rows)
    rows = [
        [
            case,
            store.figure(case),
            "; ".join(f"{study} {ResultsStore(study).figure(own)}" for study, own in rivals.items()),
            store.figure(case, column="baseline_mape"),
            store.figure(case, column="coverage", digits=0),
        ]
        for case, (_, rivals) in OTHER_TASKS.items()
    ]
    write_table(
        PAGE, "tasks", ["Case", "The default model", "The paper's model", "Naive", "In the 90% interval, %"], rows
    )
