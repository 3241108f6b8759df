"""The kinds of OFDM that OQAM is compared with. Each makes its symbols from (bank, *, options)."""

from collections.abc import Callable

from ... import _checks
from ..._ofdm.symbols import FilteredSymbols, OfdmSymbols
from ..._waveform.filter_bank import FilterBank
from .._scenario.method import Method


def cp_ofdm(bank: FilterBank, *, prefix: int | None = None, advance: int = 0) -> OfdmSymbols:
    prefix = _checked_prefix(bank, prefix)
    advance = _checks.integer("advance", advance, 0, prefix)
    return OfdmSymbols(bank.subcarriers, prefix, advance=advance)


def wola(
    bank: FilterBank, *, prefix: int | None = None, ramp: int | None = None, advance: int = 0
) -> OfdmSymbols:
    """By default, half of the prefix is left for echoes."""
    prefix = _checked_prefix(bank, prefix)
    ramp = _checks.integer("ramp", prefix // 4 if ramp is None else ramp, 0, prefix // 2)
    advance = _checks.integer("advance", advance, 0, prefix - ramp)
    return OfdmSymbols(bank.subcarriers, prefix, advance=advance, ramp=ramp)


def filtered_ofdm(
    bank: FilterBank,
    *,
    prefix: int | None = None,
    filter_length: int | None = None,
    excess: int = 3,
    advance: int | None = None,
) -> OfdmSymbols:
    """The filters ring on both sides of a symbol, so by default the FFT starts in mid-prefix."""
    size, prefix = bank.subcarriers, _checked_prefix(bank, prefix)
    length = size // 4 * 2 + 1 if filter_length is None else filter_length
    if not _checks.integer("filter_length", length, 1, 4 * size + 1) % 2:
        raise _checks.refuse("filter_length", length, "odd")
    return FilteredSymbols(
        bank.mask,
        prefix,
        advance=_checks.integer("advance", prefix // 2 if advance is None else advance, 0, prefix),
        length=int(length),
        excess=_checks.integer("excess", excess, 0, max(3, size // 2)),
    )


BASELINES: dict[str, Callable[..., OfdmSymbols]] = {
    "cp-ofdm": cp_ofdm,
    "wola": wola,
    "f-ofdm": filtered_ofdm,
}


def baseline_name(method: Method) -> str | None:
    name = _checks.spelling(method.preamble) if isinstance(method.preamble, str) else None
    return name if name in BASELINES else None


def _checked_prefix(bank: FilterBank, prefix: int | None) -> int:
    size = bank.subcarriers
    return size // 8 if prefix is None else _checks.integer("prefix", prefix, 0, size)
