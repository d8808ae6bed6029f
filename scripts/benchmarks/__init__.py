"""The parts of the `scripts/benchmark_*.py` scripts."""
