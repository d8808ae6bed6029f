"""Inputs for the networks: lags, scaling and feature selection."""
