import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

HOSTILE = "<img src=x onerror=alert(1)>"
NAIVE = "model=seasonal_naive", "quantiles=[0.05,0.95]"


@pytest.fixture
def pages(zoo_command, demo, tmp_path):
    """A backtest of a year, a forecast and a sweep, of a file whose names are markup."""
    frame, path = demo.frame[["load"]].copy(), tmp_path / f"{HOSTILE}.csv"
    frame["holiday"] = np.where(demo.frame["holiday"], f"</script>{HOSTILE}", "")
    frame.to_csv(path)
    assert zoo_command("backtest", path, *NAIVE, "task.start=2023-01-01", "hydra.run.dir=backtest")[0] == 0
    assert zoo_command("forecast", path, *NAIVE, "hydra.run.dir=forecast")[0] == 0
    assert zoo_command("compare", "backtest", "hydra.run.dir=sweep")[0] == 0
    return {name: tmp_path / name / "report.html" for name in ("backtest", "forecast", "sweep")}


def test_pages_are_small_and_names_stay_text(pages):
    for path in pages.values():
        page = path.read_text(encoding="utf-8")
        assert HOSTILE not in page
        assert "&lt;img src=x" in page
        assert path.stat().st_size < 5e6
    assert "<td>&lt;/script&gt;&lt;img" in pages["backtest"].read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_pages_draw_in_a_browser_with_no_errors_and_no_requests(pages, tmp_path):
    """The page's own policy forbids every request, so an attempt would show in the console."""
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync enable-logging=stderr virtual-time-budget=5000 dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    offline = "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'browser'}"
    for name, plots, width in (("backtest", 5, 1200), ("backtest", 5, 380), ("forecast", 2, 380), ("sweep", 1, 380)):
        command = [
            "chromium",
            *(f"--{flag}" for flag in flags.split()),
            *offline,
            f"--window-size={width},900",
            Path(pages[name]).as_uri(),
        ]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        assert [
            line for line in done.stderr.splitlines() if ":CONSOLE" in line and "setting log level" not in line
        ] == []
        assert len(re.findall(r'<div class="bk-(?:Figure|Column)', done.stdout)) == plots
