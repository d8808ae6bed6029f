"""Which of today's holidays are the ones that a model learned."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from zoo.data.calendar.calendar import UNNAMED_HOLIDAY, Calendar
from zoo.data.calendar.holiday_renames import aliases_by_date, aliases_by_name, names_in

_YEARS_IN_USE = 3  # after the training data, because a holiday's name can depend on its year


@dataclass(frozen=True)
class HolidayMatch:
    """How a calendar's names relate to a model's.

    Attributes:
        aliases: For each holiday that has been renamed, the name that the model knows.
        lost: The model's names that no holiday was found for.
    """

    aliases: dict[str, str]
    lost: set[str]


def recorded_years(start: date, last: date) -> range:
    """The years whose holidays a model records, if its training data has that span."""
    return range(start.year, last.year + _YEARS_IN_USE + 1)


def match_holidays(
    calendar: Calendar, start: date, last: date, recorded: Mapping[date, str], learned: set[str]
) -> HolidayMatch:
    """Match by date where the dates were recorded, and what is left by the words of the names.

    Args:
        calendar: The calendar of the training data, which ran from `start` to `last`.
        recorded: Its holidays as they were named at training time. Empty if the checkpoint has no record.
        learned: The names that the model keys its effects by.
    """
    if not calendar.country or not (recorded or learned):
        return HolidayMatch({}, set())
    years = recorded_years(start, last)
    now = calendar.official(years)
    aliases = {} if now == recorded else aliases_by_date(recorded, now)
    present = {name: aliases.get(name, name) for text in now.values() for name in names_in(text)}
    lost = learned - set(present.values()) - {UNNAMED_HOLIDAY}
    if not lost:
        return HolidayMatch(aliases, lost)

    unclaimed = {name for name, alias in present.items() if alias not in learned}
    by_name = aliases_by_name(lost, unclaimed)
    lost -= set(by_name.values())
    if not recorded:
        # The model met each holiday of its training period. If just one is missing on each side, they are the same.
        in_training = {name for day, text in now.items() if start <= day <= last for name in names_in(text)}
        unmatched = (in_training & unclaimed) - by_name.keys() - set(calendar.widely_kept(years))
        if len(unmatched) == len(lost) == 1:
            by_name[unmatched.pop()] = lost.pop()
    return HolidayMatch(aliases | by_name, lost)
