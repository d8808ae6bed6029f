"""Settings that make each model small enough for tests. A model that isn't listed runs with its defaults."""

import zoo

QUICK = {
    "fuzzy_mlp": {"members": 1, "hidden": 4, "max_steps": 10, "training_days": 400},
    "genetic_mlp": {"members": 1, "generations": [120, 20], "hidden": [2, 4], "training_days": 500},
    "cascade": {"members": 2, "hidden": 4, "max_steps": 8, "generations": 5, "training_days": 730},
    "residual_ensemble": {"members": 2, "hidden": 8, "blocks": 1, "steps": 150, "rows": 6000, "learning_rate": 0.02}
    | {"shared_rows": 4000, "shared_steps": 20},
    "similar_days": {"hidden": 8, "first_steps": 100, "daily_steps": 10},
    "swarm_mlp": {"members": 2, "generations": 30},
}


def quick(name, **changes):
    return zoo.create(name, **QUICK.get(name, {}) | changes)


def stored_input(model=None):
    """The data behind every stored forecast: the demo grid to the end of November 2023, and December's weather.

    For a `model` with several stations, each gets the demo's temperature.
    """
    frame = zoo.dataset("demo").frame
    if model and len(model.trained_on.stations) > 1:
        frame = frame.assign(**{f"temperature_{name}": frame["temperature"] for name in model.trained_on.stations})
    return frame.assign(load=frame["load"].where(frame.index < "2023-12-01"))


def stored_feeders():
    """The same for two feeders, over the last half year."""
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
