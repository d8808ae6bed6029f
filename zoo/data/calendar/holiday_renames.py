"""Recognising a holiday under another name. Models key their effects by name, and `holidays` changes its names."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from functools import lru_cache

_OBSERVED = " (observed)"
_FILLERS = frozenset(["a", "al", "and", "day", "days", "el", "for", "in", "of", "s", "the", "to", "ul"])
_SPELLINGS = {"labour": "labor", "honourable": "honorable", "st": "saint", "id": "eid", "jayanti": "birthday"}
# Names for one day that have too few words in common to be matched by them.
_SYNONYMS = (
    ("Pentecost Monday", "Whit Monday"),
    ("Pentecost", "Whit Sunday", "Pentecost Sunday", "Holy Trinity Day"),
    ("Good Friday", "Holy Friday"),
    ("Easter Sunday", "Pasqua di Resurrezione"),
    ("Easter Monday", "Lunedì dell'Angelo"),
    ("Assumption Day", "Assumption of Mary Day", "Dormition of the Mother of God", "Assunzione della Vergine"),
    ("All Saints' Day", "Tutti i Santi"),
    ("Immaculate Conception", "Immacolata Concezione"),
    ("Christmas Day", "Natale"),
    ("Saint Stephen's Day", "Boxing Day", "Second Day of Christmas", "Santo Stefano"),
    ("New Year's Day", "Capodanno"),
    ("Epiphany", "Epifania del Signore"),
    ("Labor Day", "May Day", "Workers' Day", "International Workers' Day", "Spring Day", "Festa dei Lavoratori"),
    ("Liberation Day", "Festa della Liberazione"),
    ("Republic Day", "Festa della Repubblica"),
    ("Ohi Day", "Ochi Day", "Greek National Day"),
    ("Eid al-Fitr", "Orozo Ait"),
    ("Eid al-Adha", "Bakrid", "Kurman Ait"),
    ("Eid al-Ghadir", "Eid al-Ghadeer"),
    ("Day of Arafah", "Arafat Day", "Hajj Day"),
    ("Islamic New Year", "Hijri New Year"),
    ("Prophet's Birthday", "Mawlid", "Mawlid al-Nabi"),
    ("First Day of Ramadan", "Beginning of Ramadan"),
    ("Diwali", "Deepavali", "Deepavali Festival Day"),
    ("Mahavira's Birthday", "Mahavir Jayanti"),
    ("Nooruz Holiday", "Nooruz Mairamy"),
)
_ALIKE = 0.5  # the share of their words that two names must have in common


def names_in(text: str) -> list[str]:
    """The holidays in one day's name. A day off in lieu has the name of the day that it stands for."""
    return [name.removesuffix(_OBSERVED) for name in text.split("; ") if name]


def renamed(text: str, aliases: Mapping[str, str]) -> str:
    """One day's name, with each holiday that has an alias called by that."""
    return "; ".join(
        aliases.get(name, name) + full_name.removeprefix(name)
        for name, full_name in zip(names_in(text), text.split("; "), strict=False)
    )


def aliases_by_date(then: Mapping[date, str], now: Mapping[date, str]) -> dict[str, str]:
    """For each holiday of `now` that had another name on most of its days in `then`, that name."""
    votes = defaultdict[str, Counter[str]](Counter)
    for day in sorted(then.keys() & now.keys()):
        old = names_in(then[day])
        new = names_in(now[day])
        gone = [name for name in old if name not in new]
        for name in new:
            votes[name].update([name] if name in old else gone)
    aliases = {}
    for name, counts in votes.items():
        # Two holidays that always share a day tie, and then their words decide.
        ranked = sorted(counts, key=lambda other: (counts[other], other == name, _likeness(name, other)))
        if ranked and ranked[-1] != name and counts[ranked[-1]] >= counts.total() / 2:
            aliases[name] = ranked[-1]
    return aliases


def aliases_by_name(lost: Collection[str], unclaimed: Collection[str]) -> dict[str, str]:
    """For each `unclaimed` name, the `lost` one that is the same day's. A tie is left unmatched."""
    scores = {(new, old): _likeness(new, old) for new in unclaimed for old in lost}
    scores = {pair: score for pair, score in scores.items() if score >= _ALIKE}
    aliases: dict[str, str] = {}
    while scores:
        best = max(scores.values())
        pairs = [pair for pair, score in scores.items() if score == best]
        new_counts = Counter(new for new, _ in pairs)
        old_counts = Counter(old for _, old in pairs)
        aliases |= {new: old for new, old in pairs if new_counts[new] == old_counts[old] == 1}
        scores = {
            (new, old): score for (new, old), score in scores.items() if new not in new_counts and old not in old_counts
        }
    return aliases


def _likeness(name: str, other: str) -> float:
    """How alike two holidays' names are: from 0 to 1, and above that if they differ only in their spelling."""
    if name.casefold() == other.casefold():
        return 3.0
    words = _words(name)
    other_words = _words(other)
    if words == other_words:
        return 2.0
    if any({words, other_words} <= group for group in _synonyms()):
        return 1.0
    if any(word.isdecimal() for word in words ^ other_words):  # days off that are named by a date
        return 0.0
    shared = len(words & other_words)
    overlap = shared / len(words | other_words)
    one_contains_the_other = 0 < shared == min(len(words), len(other_words))
    return max(overlap, _ALIKE) if one_contains_the_other else overlap


@lru_cache(maxsize=1)
def _synonyms() -> list[set[frozenset[str]]]:
    return [set(map(_words, group)) for group in _SYNONYMS]


@lru_cache(maxsize=4096)
def _words(name: str) -> frozenset[str]:
    """A name's telling words, without accents, capitals, plurals or variant spellings."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    words = (_SPELLINGS.get(word, word) for word in re.findall(r"\w+", plain.casefold()))
    return frozenset(word.removesuffix("s") for word in words if word not in _FILLERS)
