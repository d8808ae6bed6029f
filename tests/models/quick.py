"""Models and data that are cheap enough for tests."""

from functools import cache

import pandas as pd

import zoo

# Those that learn from the data. The pretrained transformer has tests of its own.
FITTED = [name for name in zoo.list_models() if name != "chronos"]

# Small, but trained well enough to beat a baseline. A model that isn't listed runs with its defaults.
QUICK = {
    "lightgbm": {"trees": 30, "leaves": 8, "learning_rate": 0.2, "rows": 6000},
    "fuzzy_mlp": {"members": 1, "hidden": 4, "max_steps": 10, "training_days": 400},
    "genetic_mlp": {"members": 1, "generations": [120, 20], "hidden": [2, 4], "training_days": 500},
    "cascade": {"members": 2, "hidden": 4, "max_steps": 8, "generations": 5, "training_days": 730},
    "residual_ensemble": {"members": 2, "hidden": 8, "blocks": 1, "steps": 150, "rows": 6000, "learning_rate": 0.02}
    | {"shared_rows": 4000, "shared_steps": 20},
    "similar_days": {"hidden": 8, "first_steps": 100, "daily_steps": 10},
    "swarm_mlp": {"members": 2, "generations": 30},
    "lstm": {"hidden": 8, "steps": 25, "batch": 16, "learning_rate": 0.04, "validation_share": 0},
    "nhits": {
        "hidden": 8,
        "dropout": 0.1,
        "pooling": [4, 2],
        "steps": 30,
        "batch": 16,
        "learning_rate": 0.02,
        "validation_share": 0,
    },
    "patchtst": {"hidden": 8, "layers": 1, "steps": 25, "batch": 16, "learning_rate": 0.02, "validation_share": 0},
}

# On top of QUICK: a few steps of each stage of training.
BRIEF = {
    "cascade": {"max_steps": 2, "generations": 2},
    "fuzzy_mlp": {"max_steps": 2},
    "genetic_mlp": {"generations": [2, 2]},
    "residual_ensemble": {"steps": 5, "rows": 1500, "shared_steps": 3, "shared_rows": 1000},
    "similar_days": {"first_steps": 3, "daily_steps": 2, "search_days": 14, "window_days": 7},
    "swarm_mlp": {"generations": 3},
    "lstm": {"steps": 3},
    "nhits": {"steps": 3},
    "patchtst": {"steps": 3},
}


def quick(name, **changes):
    """A small model, for a test that asserts something about its accuracy."""
    return zoo.create(name, **QUICK.get(name, {}) | changes)


def brief(name, **changes):
    """A small model that hardly trains, for a test in which accuracy doesn't matter."""
    return quick(name, **BRIEF.get(name, {}) | changes)


@cache
def shipped(name):
    """Pretrained weights, opened once for all tests. To fit or change a model, open it with `zoo.load`."""
    return zoo.load(name)


@cache
def demo_frame():
    """The demo grid, simulated once for all tests. Copy it before changing it."""
    return zoo.dataset("demo").frame


def stored_input(model=None):
    """The data behind every stored forecast: the demo grid to the end of November 2023, and December's weather.

    For a `model` with several stations, each gets the demo's temperature.
    """
    frame = demo_frame()
    if model and len(model.trained_on.stations) > 1:
        frame = frame.assign(**{f"temperature_{name}": frame["temperature"] for name in model.trained_on.stations})
    return frame.assign(load=frame["load"].where(frame.index < "2023-12-01"))


def short_input(name):
    """The end of `stored_input`, with two months more load than the model of that name needs for a fit."""
    frame = stored_input()
    days = quick(name).settings.min_days + 60
    return frame.loc[frame["load"].last_valid_index().normalize() - pd.DateOffset(days=days) :]


def stored_feeders():
    """Like `stored_input`, for two feeders over the last half year."""
    north = stored_input().loc["2023-06-01":]
    lagged = north["load"].shift(3).bfill().where(north["load"].notna())
    return {"north": north, "south": north.assign(load=north["load"] / 2 + lagged)}


def stored_fleet():
    """The two feeders and their sum."""
    return zoo.Fleet(stored_feeders(), parents={"north": "total", "south": "total"})


def stored_hierarchy():
    """Two levels of parents. The town has a meter of its own, and the total has a limit."""
    feeders = stored_feeders()
    north, south = feeders["north"], feeders["south"]
    town = north.assign(load=(north["load"] + south["load"]) * 1.01)
    village = north.assign(load=north["load"] ** 0.9)
    parents = {"north": "town", "south": "town", "town": "total", "village": "total"}
    return zoo.Fleet(feeders | {"town": town, "village": village}, parents=parents, limits={"total": 13000})


def stored_history(checkpoint):
    """The data that a stored checkpoint was fitted to and forecasts from, which its file's name tells."""
    if ".fleet." in checkpoint.name:
        return stored_fleet()
    if ".flat_fleet." in checkpoint.name:
        return zoo.Fleet(stored_feeders())
    if ".hierarchy." in checkpoint.name:
        return stored_hierarchy()
    return stored_input()
