"""The measures as users call them. All take the keywords that nmse describes."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from .._engine.runner import Running
from .._results.results import Results
from .._scenario.method import Method
from .._scenario.scenario import Scenario
from .sweep import Request, Sweep

Methods = str | Sequence[str | Method]
FilePath = str | os.PathLike[str]


def nmse(
    methods: Methods,
    snr_db: Sequence[float] | str,
    scenario: Scenario | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    trials: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """The mean of |H - estimate|^2 / |H|^2 on the active subcarriers, per method and SNR.

    The column pooled_nmse_db has the ratio of the two means.

    snr_db: a list, or text such as "0:5:40".
    sweep: values by name, such as {"doppler": [0, 400], "overlap": "2:4"}, for settings of the
        scenario or its waveform, parts and options of the methods, or the seed.
    workers: processes, by default one per core. scheduler: a Dask address, instead.
    checkpoint: a file that keeps finished work, and that a later call resumes from.
    """
    request = Request(
        measure="nmse",
        methods=methods,
        snr_db=snr_db,
        scenario=scenario,
        sweep=sweep,
        trials=trials,
        seed=seed,
    )
    return Sweep(request).run(Running(workers, scheduler, checkpoint, progress))


def ber(
    methods: Methods,
    snr_db: Sequence[float] | str,
    scenario: Scenario | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    trials: int = 1000,
    errors: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Uncoded bit and symbol error rates, and EVM.

    errors: a point stops early at so many bit errors, of which one frame counts for 2% at most.
    """
    request = Request(
        measure="ber",
        methods=methods,
        snr_db=snr_db,
        scenario=scenario,
        sweep=sweep,
        trials=trials,
        errors=errors,
        seed=seed,
    )
    return Sweep(request).run(Running(workers, scheduler, checkpoint, progress))


def bler(
    methods: Methods,
    snr_db: Sequence[float] | str,
    scenario: Scenario | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    trials: int = 1000,
    errors: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Block and bit error rates behind the LDPC code, with the frame's start known, and goodput.

    A block is a payload of the scenario's `payload_bytes`, which sets the frame's length.
    errors: a point stops early at so many block errors.
    """
    request = Request(
        measure="bler",
        methods=methods,
        snr_db=snr_db,
        scenario=scenario,
        sweep=sweep,
        trials=trials,
        errors=errors,
        seed=seed,
    )
    return Sweep(request).run(Running(workers, scheduler, checkpoint, progress))


def per(
    methods: Methods,
    snr_db: Sequence[float] | str,
    scenario: Scenario | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    trials: int = 1000,
    errors: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Packet loss and goodput of the packet link, against Es/N0. Its usual method is low-papr.

    errors: a point stops early at so many lost packets.
    """
    request = Request(
        measure="per",
        methods=methods,
        snr_db=snr_db,
        scenario=scenario,
        sweep=sweep,
        trials=trials,
        errors=errors,
        seed=seed,
    )
    return Sweep(request).run(Running(workers, scheduler, checkpoint, progress))


def papr(
    methods: Methods = "oqam",
    scenario: Scenario | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    trials: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """The share of blocks of M samples whose peak power is more than papr_db above the mean."""
    request = Request(
        measure="papr", methods=methods, scenario=scenario, sweep=sweep, trials=trials, seed=seed
    )
    return Sweep(request).run(Running(workers, scheduler, checkpoint, progress))


def psd(
    methods: Methods = "oqam",
    scenario: Scenario | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    trials: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """The spectrum of whole bursts, behind the amplifier if the scenario has a saturation."""
    request = Request(
        measure="psd", methods=methods, scenario=scenario, sweep=sweep, trials=trials, seed=seed
    )
    return Sweep(request).run(Running(workers, scheduler, checkpoint, progress))


def sir(
    methods: Methods = "oqam",
    scenario: Scenario | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    trials: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
    progress: bool = False,
) -> Results:
    """Signal to interference behind a perfect one-tap equaliser, with no noise."""
    request = Request(
        measure="sir", methods=methods, scenario=scenario, sweep=sweep, trials=trials, seed=seed
    )
    return Sweep(request).run(Running(workers, scheduler, checkpoint, progress))
