"""The power of preambles, sample by sample. Nothing is random here."""

from collections.abc import Mapping
from typing import Any

from ... import _native
from ..._arrays import padded, power
from ..._framing.frame_format import FrameFormat, plan_of
from ..._waveform.waveform import WAVEFORM_SETTINGS, Waveform, changed_waveform, waveform_arguments
from .._engine.plugins import Plugins, loaded
from .._results.metrics import PEAKS
from .._results.results import Results
from .._scenario.method import parse_methods

PEAK_SETTINGS = WAVEFORM_SETTINGS


def preamble_peaks(methods: Any, changes: Mapping[str, Any], plugins: Plugins) -> Results:
    waveform = changed_waveform(Waveform(), changes)
    powers = {}
    for method in parse_methods(methods, plugins):
        frame_format = FrameFormat(waveform, loaded(method.preamble), **method.options)
        powers[method.label] = power(plan_of(frame_format).training[0])
    length = max(map(len, powers.values()))
    columns = {name: padded(curve, 0, length).tolist() for name, curve in powers.items()}
    rows = [
        {"sample": sample, **{name: column[sample] for name, column in columns.items()}}
        for sample in range(length)
    ]
    return Results(PEAKS, rows, {**waveform_arguments(waveform), "version": _native.version})
