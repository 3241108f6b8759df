"""Packet loss of the link with its default settings, by `oqam.sim.per`.

benchmarks/run packet_loss.py [PACKETS]
"""

import sys
from dataclasses import replace

from link_cases import FORMAT_1, HARSH, MIXTURES, NEAR_CAPACITY, Case, loss


def print_table(cases: dict[str, Case], packets: int) -> float:
    """With format 1 beside each case of format 2. Returns the largest loss of the cases."""
    print("\n| Case | Es/N0 | Lost | Format 1 |\n|---|---|---|---|")
    losses = []
    for name, each in cases.items():
        losses.append(loss(each, packets, workers=None))
        older = ""
        if each.scenario.frame_version == 2 and each.scenario.code_rate not in ("1/3", "5/6"):
            in_format_1 = replace(each, scenario=replace(each.scenario, frame_version=1))
            older = f"{loss(in_format_1, packets // 5, workers=None):.1%}"
        print(f"| {name} | {each.snr_db:g} dB | {losses[-1]:.1%} | {older} |", flush=True)
    return max(losses)


def main() -> int:
    packets = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    allowed = ((NEAR_CAPACITY, 0.01), (HARSH, 0.02), (MIXTURES, 1), (FORMAT_1, 0.02))
    return max(int(print_table(cases, packets) > most) for cases, most in allowed)


if __name__ == "__main__":
    sys.exit(main())
