"""Making the forecasts of a hierarchy add up."""

from zoo.forecasting.reconciliation.mint import Reconciler

__all__ = ["Reconciler"]
