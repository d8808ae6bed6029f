"""Settings that make each model small enough for tests. A model that isn't listed runs with its defaults."""

import zoo

QUICK = {
    "cascade": {"members": 2, "hidden": 4, "max_steps": 8, "generations": 5, "training_days": 730},
}


def quick(name, **changes):
    return zoo.create(name, **QUICK.get(name, {}) | changes)
