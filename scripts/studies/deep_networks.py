"""The window networks with their defaults, a day ahead."""

from studies.results_store import ResultsStore, write_table, year

PAGE = "docs/deep-networks.md"
MODELS = "lstm", "nhits", "patchtst"


def measure(store: ResultsStore) -> None:
    for name in MODELS:
        store.backtest(f"victoria 2014 {name}", f"data=victoria model={name} {year(2014)}")


def publish(store: ResultsStore) -> None:
    digits = {"mape": 2, "coverage": 1, "cpu_seconds": 0}
    rows = [
        [f"`{name}`", *(store.figure(f"victoria 2014 {name}", column=key, digits=digits[key]) for key in digits)]
        for name in MODELS
    ]
    write_table(PAGE, "victoria", ["Model", "MAPE", "In the 90% interval, %", "CPU-seconds"], rows)
