"""A program written against a release keeps working. Each JSON file here pins one release, and is never edited."""

import json
from pathlib import Path

import pytest

import zoo
from tests.released import surface
from tests.tiers import slow_except
from zoo.cli import COMMANDS
from zoo.data.reading.options import ReadOptions

RELEASES = {path.stem: json.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).parent.glob("*.json"))}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")
QUICK_RUNS = ("backtest", "train", "forecast", "fleet backtest", "fleet train", "fleet forecast")


def pinned(section):
    """A test case for each entry in this section of each release."""
    return [
        pytest.param(name, entry, id=f"{commit}-{name}")
        for commit, release in RELEASES.items()
        for name, entry in release[section].items()
    ]


def broken_calls(released, present):
    """The parameters that a released call could trip over. A `**keywords` may be spelt out."""
    positions = [[one[0] for one in listed if one[1] in POSITIONAL] for listed in (released, present)]
    now, before = ({name: default for name, _, default in listed} for listed in (present, released))
    moved = [] if positions[1][: len(positions[0])] == positions[0] else positions[0]
    changed = [
        name
        for name, kind, default in released
        if kind != "VAR_KEYWORD" and (name not in now or default not in (None, now[name]))
    ]
    required = [name for name, kind, default in present if name not in before and not default and "VAR" not in kind]
    return moved + changed + required


def test_the_comparison_catches_each_kind_of_break():
    released = surface.parameters(lambda a, b=1, *, c=2: None)
    assert not broken_calls(released, surface.parameters(lambda a, b=1, d=0, *, c=2: None))
    for other in (lambda b, a=1, *, c=2: 0, lambda a, b=1: 0, lambda a, b=2, *, c=2: 0, lambda a, b=1, *, c=2, d: 0):
        assert broken_calls(released, surface.parameters(other))


@pytest.mark.parametrize(("path", "members"), pinned("names"))
def test_names_and_signatures(path, members):
    thing = surface.find(path)
    for name, released in members.items():
        if released is None and name in getattr(thing, "model_fields", ()):
            continue  # an attribute, which only instances have
        member = getattr(thing, name) if name else thing.__init__ if isinstance(thing, type) else thing
        assert released is None or not broken_calls(released, surface.parameters(member)), name


def test_commands_weights_and_settings():
    settings = surface.settings()
    for release in RELEASES.values():
        assert set(release["commands"]) <= set(COMMANDS)
        assert set(release["weights"]) <= set(zoo.list_models(pretrained=True))
        for file, keys in release["settings"].items():
            assert set(keys) <= set(settings[file]), file


def takes(function, keywords):
    """Whether the signature spells out each keyword. A `**options` doesn't count, since it may refuse any."""
    named = {name for name, kind, _ in surface.parameters(function) if "VAR" not in kind}
    return set(keywords) <= named


def test_a_keyword_that_only_options_would_catch_is_not_taken():
    assert takes(lambda *, start, end, **options: None, ["start", "end"])
    assert not takes(lambda *, start, **options: None, ["start", "end"])


def test_each_setting_is_a_keyword_too():
    settings = surface.settings()
    data = set(settings["data/file.yaml"]) - {"name"}
    task = {key.partition(".")[0] for key in settings["task/shared/protocol.yaml"]}
    assert data <= set(ReadOptions.model_fields)
    assert task <= set(zoo.Task.model_fields)
    assert takes(zoo.read, data)
    assert takes(zoo.backtest, task)


@pytest.mark.parametrize("run", slow_except(surface.RUNS, *QUICK_RUNS))
def test_output_files(run, tmp_path):
    written = surface.outputs(run, tmp_path)
    for release in RELEASES.values():
        for name, fields in release["outputs"].get(run, {}).items():
            if name.endswith(".csv"):
                assert written[name][: len(fields)] == fields, name
            else:
                assert set(fields) <= set(written[name]), name


def test_every_pinned_run_is_still_made():
    for release in RELEASES.values():
        assert set(release["outputs"]) <= set(surface.RUNS)
