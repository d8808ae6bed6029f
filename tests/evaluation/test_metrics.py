import math

import pytest
import torch

from zoo.evaluation.metrics import MAE, MAPE, PAPE, RMSE, Bias

FORECAST = torch.tensor([110.0, 160, 5, 70, -45])
ACTUAL = torch.tensor([100.0, 200, 0, torch.nan, -50])


@pytest.mark.parametrize(
    ("metric", "expected"),
    [(MAPE, 40 / 3), (PAPE, 20), (MAE, 15), (RMSE, math.sqrt(1750 / 4)), (Bias, -5)],
)
def test_hand_worked_values_with_a_zero_a_gap_and_a_negative_load(metric, expected):
    metric = metric()
    metric.update(FORECAST[:2], ACTUAL[:2])
    metric.update(FORECAST[2:], ACTUAL[2:])
    assert float(metric.compute()) == pytest.approx(expected)


@pytest.mark.parametrize("metric", [MAPE, PAPE])
def test_nothing_to_score_is_not_a_perfect_score(metric):
    assert metric()(torch.ones(2), torch.zeros(2)).isnan()


def test_shapes_never_broadcast():
    with pytest.raises(ValueError, match="shape"):
        MAE()(torch.ones(3, 1), torch.ones(3))
