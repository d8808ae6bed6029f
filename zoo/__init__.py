"""Electricity load forecasting."""
