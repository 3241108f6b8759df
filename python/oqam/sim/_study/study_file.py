"""Reads and checks a study: a TOML file with a table for each result. docs/simulator.md has it."""

import contextlib
import os
import re
import sys
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ... import _checks
from ..._plots.figures import PLOT_FORMATS
from ..._propagation.profiles import PROFILES
from ..._tables.text import text_file, whole_text
from ..._values import parse_values
from ..._waveform.prototypes import is_name
from .._engine.plugins import plugin_members
from .._measures import MEASURES
from .._results.metrics import PEAKS
from .._results.plots import check_style
from .._results.results import Results
from .._results.style import Style
from .._scenario.axes import axis_name
from .._scenario.settings import ALL_SETTINGS
from .peaks import PEAK_SETTINGS, preamble_peaks
from .sweep import Request, Sweep

# Format 1 allowed keys that have no effect.
STUDY_FORMATS = (1, 2)
_MOST_MIB = 4
_OF_THE_STUDY = ("study_format", "plugins")
_OF_ANY_RESULT = ("measure", "methods", "format", "plot")
_OF_A_SWEEP = ("sweep", "trials", "seed")
_SETTINGS = tuple(name for name in ALL_SETTINGS if name != "waveform")
_ALL_KEYS = (*_OF_ANY_RESULT, *_OF_A_SWEEP, "snr", "errors", *_SETTINGS)
_PLOT_KEYS = tuple(each.name for each in fields(Style))
_OTHER_SPELLINGS = {"method": "methods", "snr_db": "snr"}
_FILE_NAME = re.compile(r"\w[\w .,+=-]{0,199}")

Keys = tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """A table of the study, ready to run."""

    name: str
    work: Sweep | Results
    style: Style
    formats: list[str]


class StudyFile:
    """overrides: values that take the place of the file's, in every table."""

    def __init__(self, path: str | os.PathLike[str], overrides: Mapping[str, Any]) -> None:
        self._path, self._folder, self._overrides = path, Path(path).parent, overrides
        self.inputs = [os.fspath(path)]
        """The files that it reads."""
        content = self._content = _read_toml(path)
        if (version := content.get("study_format", STUDY_FORMATS[0])) not in STUDY_FORMATS:
            message = f"study_format is {version!r}, and this gr-oqam reads 1 and 2"
            raise self._error(("study_format",), message)
        tables = {name: value for name, value in content.items() if _is_result(name, value)}
        shared = {name: value for name, value in content.items() if name not in tables}
        self._shared = self._keys_of(shared, (), (*_OF_THE_STUDY, *_ALL_KEYS), "key of a study")
        if not tables:
            raise ValueError(f'{path} asks for nothing; add a table, with a line measure = "ber"')
        with self._blamed("plugins"):
            paths = _as_list(content.get("plugins", []))
            self._plugins = plugin_members([self._beside(str(each)) for each in paths])
        self._complaints: dict[Keys, list[str | None]] = defaultdict(list)
        """For a key's place, why each table that it holds for has no use for it, or None."""
        self.entries = [self._entry(name, table) for name, table in tables.items()]
        for place, complaints in self._complaints.items():
            if all(complaints):
                error = self._error(place, "; ".join(dict.fromkeys(map(str, complaints))))
                if version > 1:
                    raise error
                warnings.warn(str(error), stacklevel=1)

    def _entry(self, name: str, table: dict[str, Any]) -> Entry:
        if not _FILE_NAME.fullmatch(name):
            raise self._error((name,), f"{name!r} names files, so use letters, digits and -")
        places = {**self._shared, **self._keys_of(table, (name,), _ALL_KEYS, "key of a result")}
        measure = self._measure(name, places)
        allowed = _keys_for(measure)
        for key, place in places.items():
            if key not in allowed and len(place) > 1:
                raise self._error(place, f"{key} has no effect on {measure}")
        values = {key: self._at(place) for key, place in places.items() if key in allowed}
        values |= {key: value for key, value in self._overrides.items() if key in allowed}

        plot = self._plot(name, table)
        values["sweep"], axis_places = self._axes(name, table, measure)
        if "snr_db" in axis_places and len(places.get("snr", ())) == 1:
            del values["snr"]
        with self._blamed(name):
            formats = [
                _checks.choice("format", each, PLOT_FORMATS)
                for each in _as_list(values.get("format", "png"))
            ]
            work = self._work(measure, values)
        unused = {key: f"{key} has no effect on {measure}" for key in places.keys() - allowed}
        unused |= work.unused if isinstance(work, Sweep) else {}
        for key, place in {**places, **axis_places}.items():
            if key not in _OF_THE_STUDY:
                self._complaints[place].append(unused.get(key))
        with self._blamed(name, "plot"):
            style = Style(**plot)
            check_style(work.outline if isinstance(work, Sweep) else work, style)
        return Entry(name, work, style, formats)

    def _measure(self, name: str, places: Mapping[str, Keys]) -> str:
        measures = [*MEASURES, PEAKS]
        if "measure" not in places:
            raise self._error((name,), f"it needs a measure: {', '.join(measures)}")
        measure = str(self._at(places["measure"]))
        if measure not in measures:
            raise self._error(places["measure"], _checks.unknown("measure", measure, measures))
        return measure

    def _axes(
        self, name: str, table: dict[str, Any], measure: str
    ) -> tuple[dict[str, Any], dict[str, Keys]]:
        """Each one's values and place. The study's own come first, if they apply."""
        axes, places, allowed = {}, {}, _keys_for(measure)
        for owner, keys in ((self._content, ("sweep",)), (table, (name, "sweep"))):
            if not isinstance(sweep := owner.get("sweep", {}), dict):
                message = "sweep must be a table, such as sweep.doppler = [0, 400]"
                raise self._error(keys, message)
            for key, values in _flattened(sweep).items():
                axis = axis_name(key)
                as_key = _OTHER_SPELLINGS.get(axis, axis)
                place = (*keys, key)
                if owner is not table and as_key in _ALL_KEYS and as_key not in allowed:
                    self._complaints[place].append(f"{axis} has no effect on {measure}")
                elif owner is table or as_key not in table:
                    axes[axis], places[axis] = values, place
        return axes, places

    def _plot(self, name: str, table: dict[str, Any]) -> dict[str, Any]:
        """The study's own `plot` gives the defaults."""
        places: dict[str, Keys] = {}
        for owner, keys in ((self._content, ("plot",)), (table, (name, "plot"))):
            if not isinstance(plot := owner.get("plot", {}), dict):
                raise self._error(keys, 'plot must be a table, such as plot.title = "BER"')
            places |= self._keys_of(plot, keys, _PLOT_KEYS, "key of a plot")
        return {key: self._at(place) for key, place in places.items()}

    def _work(self, measure: str, values: dict[str, Any]) -> Sweep | Results:
        changes = {key: self._setting(key, values[key]) for key in _SETTINGS if key in values}
        if measure == PEAKS:
            return preamble_peaks(values.get("methods", ()), changes, self._plugins)
        sweep = {}
        for key, given in values["sweep"].items():
            listed = parse_values(key, given) if isinstance(given, str) else _as_list(given)
            sweep[key] = [self._setting(key, value) for value in listed]
        request = Request(
            measure=measure,
            methods=values.get("methods"),
            snr_db=values.get("snr"),
            changes=changes,
            sweep=sweep,
            plugins=self._plugins,
            is_shared=True,
            **{key: values[key] for key in ("trials", "errors", "seed") if key in values},
        )
        return Sweep(request)

    def _setting(self, name: str, value: Any) -> Any:
        """TOML has no None and no complex numbers, and paths start at the study."""
        if isinstance(value, list):
            return [self._setting("", each) for each in value]
        if not isinstance(value, str):
            return value
        if value.lower() == "none" and name != "code_rate":
            return None
        if name in ("", "dc"):
            with contextlib.suppress(ValueError):
                return complex(value) if "j" in value else value
        is_known = _checks.spelling(value) in PROFILES if name == "channel" else is_name(value)
        is_path = name in ("channel", "channel_taps", "prototype") and not is_known
        return self._beside(value) if is_path and (self._folder / value).exists() else value

    def _beside(self, path: str) -> str:
        self.inputs.append(os.fspath(self._folder / path))
        return self.inputs[-1]

    def _keys_of(
        self, table: Mapping[str, Any], place: Keys, allowed: Collection[str], what: str
    ) -> dict[str, Keys]:
        """Each key's place, by its usual spelling."""
        places = {}
        for key in table:
            spelt = key.replace("-", "_")
            spelt = _OTHER_SPELLINGS.get(spelt, spelt)
            if spelt not in allowed:
                raise self._error(
                    (*place, key), _misplaced(key) or _checks.unknown(what, key, allowed)
                )
            if spelt in places:
                raise self._error((*place, key), f"{spelt} is given twice")
            places[spelt] = (*place, key)
        return places

    def _at(self, place: Keys) -> Any:
        value: Any = self._content
        for key in place:
            value = value[key]
        return value

    def _error(self, place: Keys, message: object) -> ValueError:
        return ValueError(f"{self._path}, at {'.'.join(place)}: {message}")

    @contextlib.contextmanager
    def _blamed(self, *place: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._error(place, f"{error.filename}: {error.strerror}") from error
        except (ValueError, TypeError) as error:
            raise self._error(place, error) from error


def _read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    # Imported here, so that only a study needs tomli.
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    with text_file(path) as file:
        text = whole_text(file, _MOST_MIB)
        try:
            return dict(tomllib.loads(text))
        except (ValueError, RecursionError) as error:
            raise ValueError(f"it is not valid TOML in UTF-8: {error}") from None


def _is_result(name: str, value: Any) -> bool:
    return isinstance(value, dict) and name not in ("plot", "sweep")


def _keys_for(measure: str) -> tuple[str, ...]:
    if measure == PEAKS:
        return (*_OF_ANY_RESULT, *PEAK_SETTINGS)
    kind = MEASURES[measure]
    own = ["snr"] * bool(kind.usual_snrs_db) + ["errors"] * kind.counts_errors
    return (*_OF_ANY_RESULT, *_OF_A_SWEEP, *own, *kind.settings)


def _misplaced(key: str) -> str | None:
    if key in _PLOT_KEYS:
        return f"{key!r} belongs to the plot; did you mean plot.{key}?"
    if key in _OF_THE_STUDY:
        return f"{key!r} belongs at the top of the file, before the first table"
    return None


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _flattened(axes: dict[str, Any]) -> dict[str, Any]:
    """TOML reads sweep.method.taps as a table within the sweep."""
    flat: dict[str, Any] = {}
    for key, value in axes.items():
        inner = value.items() if isinstance(value, dict) else [(None, value)]
        flat |= {key if name is None else f"{key}.{name}": each for name, each in inner}
    return flat
