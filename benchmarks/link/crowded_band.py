"""Packet loss beside incumbents, neighbours, tones and impulses, against its targets.

benchmarks/run crowded_band.py [PACKETS]
"""

import sys
from dataclasses import replace

import several_users
from band import Band, measure
from band_cases import ALLOWED_LOSS, BEYOND, MIXTURES, TARGETS, VERSIONS


def print_table(title: str, cases: dict[str, Band], packets: int) -> list[float]:
    print(f"\n| {title} | Lost, format 1 | Format 2 |\n|---|---|---|")
    losses = []
    for name, case in cases.items():
        lost = [measure(replace(case, version=version), packets).loss for version in VERSIONS]
        print(f"| {name} | {lost[0]:.1%} | {lost[1]:.1%} |", flush=True)
        losses += lost
    return losses


def print_users(packets: int) -> list[float]:
    users = several_users.FOUR_USERS
    print("\n| Four users at once | Es/N0 | Lost, format 1 | `snr_db` | Format 2 | `snr_db` |")
    print("|---" * 6 + "|")
    old, new = (several_users.measure(users, packets, version) for version in VERSIONS)
    for active, *results in zip(users, old, new, strict=True):
        row = " | ".join(f"{result.loss:.1%} | {result.snr_db:.1f}" for result in results)
        print(f"| {active} | {results[0].true_snr_db} | {row} |")
    return [result.loss for result in old + new]


def main() -> int:
    packets = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    losses = print_table("Case", TARGETS, packets) + print_users(packets)
    print_table("Mixture", MIXTURES, packets)
    print_table("Where it ends", BEYOND, packets)
    return int(max(losses) > ALLOWED_LOSS)


if __name__ == "__main__":
    sys.exit(main())
