"""Weekends and holidays."""

from zoo.data.calendar.calendar import UNNAMED_HOLIDAY, Calendar, infer_rest_days

__all__ = ["UNNAMED_HOLIDAY", "Calendar", "infer_rest_days"]
