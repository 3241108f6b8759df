"""Checks the simulator against a fixed table of NMSE values. docs/paper.md says what it is.

benchmarks/run reference_values.py
"""

import sys

from reference_nmse import REFERENCE, deviations


def main() -> int:
    failed = False
    for channel, power, antennas in REFERENCE:
        found = deviations(channel, power, antennas, trials=8000 // antennas**2)
        # The peak of IAM-I depends on its random signs, which are not the reference's.
        allowed = {"iam-i": 1.0} if power == "peak" else {}
        passed = all(value <= allowed.get(name, 0.3) for name, value in found.items())
        cells = "  ".join(f"{name} {value:.2f}" for name, value in found.items())
        print(f"{antennas}x{antennas} {channel} {power:6}  {cells}  {'ok' if passed else 'FAILED'}")
        failed |= not passed
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
