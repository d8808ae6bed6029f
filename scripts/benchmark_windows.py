"""Fit a window network on a large simulated fleet, and print its peak memory and the time spent drawing windows."""

import argparse
import resource
import time
from unittest.mock import patch

import numpy as np

import zoo
from zoo.training.minibatches import Batches


def simulated_fleet(count: int) -> zoo.Fleet:
    """A year of the demo grid for each series, with its own size, noise and temperatures."""
    year = zoo.dataset("demo").frame.loc["2023", ["load", "temperature"]]
    random = np.random.default_rng(0)
    frames = {
        f"feeder {number}": year * [random.uniform(0.001, 0.01), 1] * random.normal(1, 0.03, year.shape)
        for number in range(count)
    }
    return zoo.Fleet(frames, country="DE")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="nhits")
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--steps", type=int, default=500)
    arguments = parser.parse_args()
    fleet = simulated_fleet(arguments.series)

    draws = []  # when each began and ended
    get = Batches.get

    def timed(*values, **keywords):
        began = time.process_time()
        batch = get(*values, **keywords)
        draws.append((began, time.process_time()))
        return batch

    began = time.process_time()
    with patch.object(Batches, "get", timed):
        zoo.create(arguments.model, steps=arguments.steps).fit(fleet)
    training = time.process_time() - draws[0][0]
    drawing = sum(end - start for start, end in draws)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # Linux counts in kB
    print(f"Preparing: {draws[0][0] - began:.1f} CPU-seconds. Training: {training:.1f}.")
    print(f"Drawing windows: {drawing / training:.0%} of the training. Peak memory: {gigabytes:.2f} GB.")


if __name__ == "__main__":
    main()
