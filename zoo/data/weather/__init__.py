"""Observed weather, weather forecasts, and scenarios from earlier years."""

from zoo.data.weather.weather import Weather, is_daily, is_weather, read_weather

__all__ = ["Weather", "is_daily", "is_weather", "read_weather"]
