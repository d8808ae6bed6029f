"""Splitting a grid of test cases between the quick tier and the slow one."""

import pytest

# The models with which the quick tier tests the framework: the default, a paper's network, a regression, and no fit.
QUICK_MODELS = ("residual_ensemble", "swarm_mlp", "vanilla", "seasonal_naive")
# These differ from nhits only in their network, so the tests that every model passes take them in the slow tier.
SLOW_MODELS = ("lstm", "patchtst")


def slow_except(cases, *quick_cases):
    """The cases for `pytest.mark.parametrize`, each marked `slow` unless it is one of `quick_cases`."""
    return [case if case in quick_cases else pytest.param(case, marks=pytest.mark.slow) for case in cases]
