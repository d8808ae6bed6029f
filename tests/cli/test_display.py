from zoo.cli import display


def test_a_narrow_terminal_breaks_or_crops_no_number(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "30")
    numbers = ["2,243.1", "1,716.3", "3,274.2", "2,100.0", "62%"]
    display.table([["series", *"abcde"], ["north", *numbers]])
    assert set(numbers) <= set(capsys.readouterr().out.split())
