import pytest

from zoo.cli import main


@pytest.fixture
def zoo_command(tmp_path, monkeypatch, capsys):
    """Runs `zoo ARGUMENTS` in an empty folder, and gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
