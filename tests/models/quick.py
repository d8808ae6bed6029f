"""Settings that make each model small enough for tests. A model that isn't listed runs with its defaults."""

import zoo

QUICK = {
    "fuzzy_mlp": {"members": 1, "hidden": 4, "max_steps": 10, "training_days": 400},
    "genetic_mlp": {"members": 1, "generations": [120, 20], "training_days": 500},
    "cascade": {"members": 2, "hidden": 4, "max_steps": 8, "generations": 5, "training_days": 730},
    "residual_ensemble": {"members": 2, "hidden": 8, "blocks": 1, "steps": 150, "rows": 6000, "learning_rate": 0.02},
    "similar_days": {"hidden": 8, "first_steps": 100, "daily_steps": 10},
    "swarm_mlp": {"members": 2, "generations": 30},
}


def quick(name, **changes):
    return zoo.create(name, **QUICK.get(name, {}) | changes)


def stored_input():
    """The data behind every stored forecast: the demo grid to the end of November 2023, and December's weather."""
    frame = zoo.dataset("demo").frame
    return frame.assign(load=frame["load"].where(frame.index < "2023-12-01"))
