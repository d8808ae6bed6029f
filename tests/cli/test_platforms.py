"""The commands on Windows and on newer Pythons, as far as any machine can stand in for them."""

import argparse
import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from zoo.cli import COMMANDS, display, main
from zoo.cli.launch import compose, launch

NAIVE = "model=seasonal_naive"
NAME = "Győr 東京"
ESCAPED = r"Gy\u0151r \u6771\u4eac"


def test_no_flag_has_help_that_python_3_14_would_refuse(zoo_command, monkeypatch):
    add_argument = argparse.ArgumentParser.add_argument

    def strictly(parser, *names, **options):
        assert isinstance(options.get("help", ""), str)
        return add_argument(parser, *names, **options)

    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", strictly)
    status, output, _ = zoo_command("backtest", "seed=7", "--cfg", "job")
    assert (status, yaml.safe_load(output)["seed"]) == (0, 7)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-c", "job", "-p", "task", "--resolve"], "name: day_ahead"),
        (["--cfg=hydra"], "sweeper:"),
        (["--config-dir", "mine", "+site=north", "--cfg", "job"], "feeders: 3"),
    ],
)
def test_hydras_flags_work(zoo_command, flags, words):
    Path("mine/site").mkdir(parents=True)
    Path("mine/site/north.yaml").write_text("feeders: 3")
    status, output, _ = zoo_command("backtest", *flags)
    assert status == 0
    assert words in output


@pytest.mark.slow
def test_so_does_info_which_takes_over_its_process_logging():
    command = [sys.executable, "-m", "zoo", "backtest", "--info", "defaults"]
    assert "trainer/cpu" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("flag", ["-sc", "--shell-completion", "--hydra-help", "--nonsense", "--cfg=nonsense"])
@pytest.mark.parametrize("command", ["backtest", "inspect"])
def test_tab_completion_is_not_offered_even_after_a_wrong_flag(zoo_command, command, flag):
    status, output, errors = zoo_command(command, flag)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert flag.partition("=")[0] in errors
    assert "completion" not in errors.replace(flag, "")


def redirected(*arguments, encoding="cp1252"):
    """A command's status, and all that it wrote to streams in a code page."""
    streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]):
        status = main(list(arguments))
    assert [stream.errors for stream in streams] == ["strict", "strict"]
    return status, b"".join(stream.buffer.getvalue() for stream in streams).decode(encoding)


@pytest.fixture
def foreign_file(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    demo.frame["load"][-24 * 60 :].rename(NAME).to_csv(f"{NAME}.csv")
    return f"{NAME}.csv"


@pytest.mark.parametrize("command", ["backtest", "train", "forecast"])
def test_a_run_escapes_the_letters_that_redirected_output_lacks(foreign_file, command):
    status, text = redirected(command, foreign_file, NAIVE, f"hydra.run.dir={NAME}")
    assert status == 0
    assert ESCAPED in text


@pytest.mark.slow
def test_so_do_inspect_compare_a_sweep_the_config_and_an_error(foreign_file):
    for arguments, expected in [
        (["inspect", foreign_file], 0),
        (["backtest", "-m", foreign_file, NAIVE, "seed=0,1", f"hydra.sweep.dir={NAME}"], 0),
        (["compare", NAME, f"hydra.run.dir={NAME} again"], 0),
        (["backtest", f"data.load={NAME}", "--cfg", "job"], 0),
        (["inspect", f"{NAME}.xlsx"], 2),
    ]:
        status, text = redirected(*arguments)
        assert (status, ESCAPED in text) == (expected, True), text


@pytest.mark.slow
def test_so_do_a_sweeps_worker_processes(foreign_file):
    sweep = ["backtest", "-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", NAIVE, f"data.load='{NAME}',none"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-m", "zoo", *sweep, foreign_file], env=environment, capture_output=True)
    assert f"Run 1: data.load='{ESCAPED}'" in done.stdout.decode("cp1252"), done.stderr
    assert b"UnicodeEncodeError" not in done.stdout + done.stderr


@pytest.mark.parametrize("encoding", ["ascii", "cp437", "cp932", "cp1251"])
def test_help_and_lists_print_in_any_code_page(encoding):
    for arguments in (["list"], ["list", "residual_ensemble.global"], *([name, "--help"] for name in COMMANDS)):
        assert redirected(*arguments, encoding=encoding)[0] == 0


def test_a_table_stays_straight_when_its_letters_are_escaped():
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)) as stream:
        display.table([["Győr", "load"], [NAME, 1], ["Köln", 22]])
    text = stream.buffer.getvalue().decode("cp1252")
    assert "Köln" in text
    assert len({len(line) for line in text.splitlines()}) == 1


def value_of(typed):
    return compose([f"+value={typed}"]).config["value"]


@pytest.mark.parametrize(
    "path",
    [
        r"\\nas\load\model.ckpt",
        r"\\nas\c$\load (old)\O'Neill.ckpt",
        r"\\?\C:\load\model.ckpt",
        r"C:\Program Files (x86)\Győr, east\model.ckpt",
        r"C:\(old)",
        r"C:\load\[2023]\{a}\=b",
        r"..\runs\new",
        "C:\\",
        "runs\\",
        "\\\\nas\\load\\",
    ],
)
def test_a_windows_path_arrives_as_it_was_typed(path):
    assert value_of(path) == path


@pytest.mark.slow
@given(
    st.sampled_from(["C:\\", "\\\\nas\\load\\", ".\\runs\\"]),
    st.lists(st.from_regex(r"[a1ő(\[{$=#'][a1ő ()\[\]=#.-]{0,4}a", fullmatch=True), max_size=3),
    st.sampled_from(["", "\\"]),
)
def test_whatever_its_folders_are_called(root, folders, end):
    path = root + "\\".join(folders) + end * bool(folders)
    assert value_of(path) == path


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        (r"[\\nas\a,C:\b (1)\,3,null]", [r"\\nas\a", "C:\\b (1)\\", 3, None]),
        (r"[C:\,D:\]", ["C:\\", "D:\\"]),
        (r"[old\,new\]", ["old\\", "new\\"]),
        (r"['\\nas\a,b',\\nas\c]", [r"\\nas\a,b", r"\\nas\c"]),
        (r"{logs:\\nas\logs\,keep:2}", {"logs": "\\\\nas\\logs\\", "keep": 2}),
        (r"'C:\my runs\'", "C:\\my runs\\"),
        (r"C:\runs\${seed}", r"C:\runs\0"),
        ("[Győr,Pécs]", ["Győr", "Pécs"]),
        ("{region:Győr}", {"region": "Győr"}),
        # What is written in Hydra's own grammar keeps its meaning.
        (r"Load\ \(MW\)", "Load (MW)"),
        (r"a\,b", "a,b"),
        (r"\\\\nas\\load", r"\\nas\load"),
        (r"'\\nas\load'", r"\\nas\load"),
        (r"C:\my\ runs\a", r"C:\my runs\a"),
        (r"\${seed}", "${seed}"),
        ("Last (MW), netto", "Last (MW), netto"),
        ("[net] Last [MW]", "[net] Last [MW]"),
    ],
)
def test_lists_quotes_and_hydras_own_escapes(typed, value):
    assert value_of(typed) == value


@pytest.mark.slow
@pytest.mark.parametrize("form", ["{}", "choice({})"])
def test_a_sweep_over_windows_paths_runs_each(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    paths, seen = [r"\\nas\load\a.ckpt", "C:\\Győr (old)\\", r"runs\b.ckpt"], []
    sweep = launch(
        lambda request: seen.append(request.config["checkpoint"]), ["-m", "checkpoint=" + form.format(",".join(paths))]
    )
    assert (seen, sweep.finish()) == (paths, 0)
