"""Clocks, time zones, steps and spans."""
