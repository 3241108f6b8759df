"""Finds the order and the units of a power delay profile's two columns in the text above them.

A column's name is a noun and a unit, such as "Relative delay (µs)" or "gain_dB". A unit is
understood or refused: it is never passed over.
"""

import re
import unicodedata
from dataclasses import dataclass, field

DELAY, POWER = "delay", "power"

NANOSECONDS = {
    spelling: size
    for short, prefix, size in (
        ("p", "pico", 1e-3),
        ("n", "nano", 1.0),
        ("u", "micro", 1e3),
        ("μ", "mu", 1e3),
        ("m", "milli", 1e6),
        ("", "", 1e9),
    )
    for start in (short, prefix)
    for spelling in (start + ending for ending in ("s", "sec", "secs", "second", "seconds"))
}
DECIBELS = {"db", "dbm", "dbw", "dbc", "dbr", "dbfs", "decibel", "decibels"}
LINEAR = {"linear", "lin", "w", "mw", "watt", "watts"}

DELAY_NOUNS = {"delay", "tau", "τ", "time", "toa", "lag"}
POWER_NOUNS = {"power", "pwr", "pdp", "variance", "energy"}
# In dB these are the same as a power. As linear values they could be powers or their roots.
LEVEL_NOUNS = {"gain", "level", "amplitude", "amp", "magnitude", "mag"}
LOSS_NOUNS = {"attenuation", "atten", "att", "loss", "pathloss"}
_NOUNS = dict.fromkeys(DELAY_NOUNS, DELAY) | dict.fromkeys(
    POWER_NOUNS | LEVEL_NOUNS | LOSS_NOUNS, POWER
)
_UNITS = dict.fromkeys(NANOSECONDS, DELAY) | dict.fromkeys(DECIBELS | LINEAR, POWER)

# Units that need a sample rate, a delay spread or the like, which a profile does not have.
_FOREIGN_UNIT = re.compile(
    r"samples?|chips?|symbols?|ts|tc|bins?|k?m|metres?|meters?|distance|percent|nepers?|np|volts?|%"
)
_COUNTERS = {"tap", "taps", "index", "idx", "n", "k", "sample", "samples"}
_FILLERS = frozenset(
    re.findall(
        r"\w+",
        """a all and are arrival average avg column columns each echo excess expressed given in
        is mean of path paths per rel relative scale tap taps the then unit units value values""",
    )
)
# Words that everyday text uses too. They count as units only where a unit is expected.
_EVERYDAY = {"s", "us", "ms", "ps", "w", "second", "lin", "linear"}
_NOT_A_COLUMN = re.compile(r"(?:power[\W_]*)?delay[\W_]*(?:profile|spread)s?")
_SPELLINGS = (
    (r"\b(pico|nano|micro|milli)[- ](?=sec)", r"\1"),
    (r"(?:\bmu|μ)\W+(?:mathrm\W+|text\W+)?s\b", "us"),
    (r"\b([num]) s\b", r"\1s"),
    (r"\bd b\b", "db"),
    (r"([(\[]) *- *db", r"\1minus db"),
    (r"(delay|tau|time|power|gain)s?([pnuμm]s|[numμ]sec|dbm?|lin)\b", r"\1 \2"),
    (r"(\(|\[|\bin )taps?\b", r"\1samples"),
)
_TOKEN = re.compile(r"[^\W\d_]+|\d[\d.]*|[()[\]{}<>%]")


@dataclass
class Name:
    """The words that stand for one column, or one clause of a title or comment."""

    words: list[str] = field(default_factory=list)

    @property
    def noun(self) -> str | None:
        nouns = [word for word in map(_singular, self.words) if word in _NOUNS]
        return nouns[-1] if nouns else None

    @property
    def units(self) -> list[str]:
        return [word for word in self.words if word in _UNITS]

    @property
    def role(self) -> str | None:
        if self.noun:
            return _NOUNS[self.noun]
        return _UNITS[self.units[0]] if self.units and len(self.strange_words) <= 1 else None

    @property
    def counts_samples(self) -> bool:
        return len(self.words) == 1 and self.words[0] in _COUNTERS

    @property
    def strange_words(self) -> list[str]:
        known = _FILLERS.union(_NOUNS, _UNITS, "()[]{}<>")
        return [word for word in self.words if word not in known and _singular(word) not in known]


@dataclass
class Column:
    noun: str | None = None
    unit: str | None = None
    is_vague: bool = False
    """Its name has words that are not understood, and that could turn its sign round."""


@dataclass
class Heading:
    delay: Column
    power: Column
    power_comes_first: bool
    skips_first_column: bool


def read_heading(titles: list[str], comments: list[str]) -> Heading:
    """The heading is the last title that names both columns, or else the first such comment.

    If it leaves a unit open, any other line can give it, in plain words.
    """
    lines = [*reversed(titles), *comments]
    # A comment such as "time 12:30, power 10 mW" is about something else.
    candidates = [*reversed(titles), *(line for line in comments if not re.search(r"\d", line))]
    heading = next((line for line in candidates if _is_heading(line)), None)
    if heading is None and titles and _is_two_short_names(titles[-1]):
        heading = titles[-1]
    names = _column_names(heading) if heading else {}
    columns = {role: Column() for role in (DELAY, POWER)}
    for role, name in names.items():
        columns[role] = Column(name.noun, _unit_of(name, role), bool(name.strange_words))
    others = [line for line in lines if line != heading]
    for role, column in columns.items():
        _complete(column, role, others)
    power_comes_first = list(names) == [POWER, DELAY]
    skips_first_column = heading is not None and _starts_with_another_column(heading)
    return Heading(columns[DELAY], columns[POWER], power_comes_first, skips_first_column)


def split_names(line: str) -> list[Name]:
    """A name ends with its cell, or where the other column's noun or unit begins."""
    names = []
    for cell in _cells(line):
        names.append(Name())
        role = None
        for word in _words(cell):
            word_role = _NOUNS.get(_singular(word)) or _UNITS.get(word)
            if role and word_role not in (None, role):
                names.append(Name())
            role = word_role or role
            names[-1].words.append(word)
    return [name for name in names if name.words]


def _cells(line: str) -> list[str]:
    """Brackets keep their commas, as in "delay (relative, µs)"."""
    cells = re.findall(r"(?:\([^()]*\)|\[[^][]*\]|[^,;|\t])+", line.strip())
    pair = line.split()
    if len(cells) == 1 and len(pair) == 2 and not re.match(r"[([]", pair[1]):
        # "t[us] P[dB]" and "sample power" are two names. "mean power" is one.
        first = Name(_words(pair[0]))
        second = Name(_words(pair[1]))
        if first.counts_samples or {first.role, second.role} == {DELAY, POWER}:
            return pair
    return cells


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    text = re.sub(r"['’]s\b", "", _NOT_A_COLUMN.sub("profile", text))
    for pattern, plain in _SPELLINGS:
        text = re.sub(pattern, plain, text)
    return _TOKEN.findall(text)


def _singular(word: str) -> str:
    stems = (word.removesuffix("s"), word.removesuffix("es"))
    return next((stem for stem in stems if stem in _NOUNS), word)


def _is_heading(line: str) -> bool:
    if {"vs", "versus", "against", "over"} & set(_words(line)):
        return False
    roles = [name.role for name in split_names(line) if name.role]
    return sorted(roles) == [DELAY, POWER]


def _is_two_short_names(line: str) -> bool:
    names = split_names(line)
    return len(_cells(line)) == 2 and all(len(name.strange_words) <= 2 for name in names)


def _starts_with_another_column(heading: str) -> bool:
    separator = "[,;|\t]" if len(_cells(heading)) > 1 else " "
    first_cell = re.split(separator, heading.strip(" "))[0]
    return not any(name.role for name in split_names(first_cell))


def _column_names(heading: str) -> dict[str, Name]:
    """In the order of the columns. A name with no known word takes the role that is left."""
    names = split_names(heading)
    known = {name.role: name for name in names if name.role}
    if len(known) == 2 or len(names) != 2:
        return known if len(known) == 2 else {}
    if len(known) == 1 and names[0].role == names[1].role:
        raise ValueError(f"the heading {heading.strip()[:60]!r} must name a delay and a power")
    is_swapped = names[0].role == POWER or names[1].role == DELAY
    return dict(zip((POWER, DELAY) if is_swapped else (DELAY, POWER), names, strict=True))


def _unit_of(name: Name, role: str) -> str | None:
    """The unit in a column's own name."""
    if role == DELAY and name.counts_samples:
        raise _unknown_unit(name, role)
    for word in name.words:
        is_scale = word[0].isdigit() and bool(name.units or name.noun)
        is_unscaled = role == DELAY and word.startswith("normali") and not name.units
        if is_scale or is_unscaled or _FOREIGN_UNIT.fullmatch(word):
            raise _unknown_unit(name, role)
    if name.units:
        return _only_unit(name.units, role)
    # With no known unit, any strange word in the place of a unit could be one.
    places = [
        index
        for index, word in enumerate(name.words)
        if word in "([{<" or _singular(word) in _NOUNS
    ]
    if places and Name(name.words[places[0] :]).strange_words:
        raise _unknown_unit(name, role)
    return None


def _complete(column: Column, role: str, lines: list[str]) -> None:
    """Takes what the heading left open from clauses such as "delays are in µs"."""
    names = [name for line in lines for name in split_names(line)]
    # An everyday word before the noun is no unit, as in "PS: delays are relative".
    plain = [
        name
        for name in names
        if name.role == role
        and not name.strange_words
        and not (name.noun and name.words[0] in _EVERYDAY - LINEAR)
    ]
    column.noun = column.noun or next((name.noun for name in plain if name.noun), None)
    if column.unit:
        return
    if units := [unit for name in plain for unit in name.units]:
        column.unit = _only_unit(units, role)
        return
    for line in lines:
        is_about_units = bool(DECIBELS.intersection(_words(line)))
        for name in split_names(line):
            if _hints_at_another_unit(name, role, is_about_units):
                raise _unknown_unit(name, role)


def _hints_at_another_unit(name: Name, role: str, is_about_units: bool) -> bool:
    """Whether free text speaks of a unit other than ns and dB. "370 µs" is only a quantity."""
    is_scaled = bool({"unit", "units", "multiples", "steps", "x"} & set(name.words))
    for before, word in zip(["", *name.words], name.words, strict=False):
        is_expected = before in ("in", "(", "[") or _singular(before) in _NOUNS
        if name.role == role and (is_expected or is_scaled) and _FOREIGN_UNIT.fullmatch(word):
            return True
        if _UNITS.get(word) != role:
            continue
        if before[:1].isdigit():
            if is_scaled:
                return True
        elif not _is_default(word) and (is_expected or is_about_units or word not in _EVERYDAY):
            return True
    return False


def _is_default(unit: str) -> bool:
    return unit in DECIBELS or NANOSECONDS.get(unit) == 1


def _only_unit(units: list[str], role: str) -> str:
    if len({NANOSECONDS.get(unit, unit in DECIBELS) for unit in units}) > 1:
        raise ValueError(f"it gives the {role} in both {' and '.join(sorted(set(units)))}")
    return units[0]


def _unknown_unit(name: Name, role: str) -> ValueError:
    known = "ps, ns, us, ms or s" if role == DELAY else "dB or linear"
    return ValueError(
        f"the unit in {' '.join(name.words)[:60]!r} is not understood; give the {role} in {known}, "
        "under a heading such as 'delay (us), power (dB)'"
    )
