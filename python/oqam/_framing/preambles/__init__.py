"""The preambles by name. Each is a function of (waveform, tx_antennas, *, options)."""

from collections.abc import Callable

from ..preamble import Preamble
from . import cancelling, carrying, iam, low_papr, optimal, pop, shifted

PREAMBLES: dict[str, Callable[..., Preamble]] = {
    "low-papr": low_papr.low_papr,
    "shifted": shifted.shifted,
    "iam-r": iam.iam_r,
    "iam-i": iam.iam_i,
    "iam-c": iam.iam_c,
    "e-iam-c": iam.e_iam_c,
    "iam1": iam.iam1,
    "iam3": iam.iam3,
    "pop": pop.pairs_of_pilots,
    "sparse": optimal.sparse,
    "full": optimal.full,
    "nulls-2": cancelling.nulls_every_second,
    "nulls-3": cancelling.nulls_every_third,
    "alternating": cancelling.alternating,
    "hu": cancelling.hu,
    "du": cancelling.du,
    "data-2": carrying.data_every_second,
    "data-3": carrying.data_every_third,
    "help-pilot": carrying.help_pilot,
}
