"""The sample rate that a recorder puts in a file's name."""

import re
from pathlib import Path

from ... import _checks

_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_RATE_PATTERNS = (
    # Universal Radio Hacker: HackRF-433_92MHz-1_5MSps-2MHz
    r"Hz-(\d+_\d+)([KMG])Sps",
    # By hand: fm_2.4Msps. In fm_2_4Msps the rate is unclear, and 8sps counts samples per symbol.
    r"(?i)(?<![\d.,])(?<!\D\d_)(?<!^\d_)(?<!\dp)(\d+(?:[.,]\d+)?(?:e\d)?) ?([kmg]?)sps(?![a-z])",
    # rtl_433: g001_433.92M_250k
    r"_[\d.]+M_(\d+(?:\.\d+)?)(k)\b",
    # Gqrx: gqrx_20240101_120000_433920000_2000000_fc
    r"^gqrx_\d+_\d+_\d+_(\d+)()_fc",
)
_LOWEST_RATE = 1e3


def rate_in_name(path: str) -> float | None:
    for pattern in _RATE_PATTERNS:
        if match := re.search(pattern, Path(path).name):
            rate = float(re.sub("[_,]", ".", match[1])) * _PREFIXES[match[2].lower()]
            if _LOWEST_RATE <= rate <= _checks.MAX_SAMPLE_RATE:
                return round(rate, 3)
    return None
