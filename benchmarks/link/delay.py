"""The delay through tx --raw and rx --raw, beyond the air time.

scripts/virtual-radio python benchmarks/link/delay.py
"""

import os
import select
import statistics
import sys
import threading
import time
from subprocess import DEVNULL, PIPE, Popen

from gnuradio import oqam

PAYLOAD, COUNT, WARM_UPS = bytes(range(160)), 8, 2
BURST_SAMPLES = oqam.Transmitter().modulate(PAYLOAD).shape[1]
SOUND_RATE, PERIOD_SECONDS = 48_000, 0.01
RADIOS = [
    ("uhd", "uhd", 1e6),
    ("plutosdr", "plutosdr", 1e6),
    ("uhd", "rtlsdr", 1e6),
    ("hackrf", "hackrf", 1e6),
    ("hackrf", "hackrf", 8e6),
]


def sound_card(played: int, recorded: int) -> None:
    """Passes on a period of 16-bit sound at a time, or silence."""
    size, due = 2 * round(SOUND_RATE * PERIOD_SECONDS), time.monotonic()
    while part := os.read(played, size) if select.select([played], [], [], 0)[0] else bytes(size):
        time.sleep(max(0, (due := due + PERIOD_SECONDS) - time.monotonic()))
        os.write(recorded, part.ljust(size, b"\0"))


def delays(sink: str, source: str, flags: str, air_seconds: float) -> list[float]:
    def start(words: str, stdin: object) -> Popen[bytes]:
        command = f"timeout 60 gr_oqam {words} --raw {flags}".split()
        return Popen(command, bufsize=0, stdin=stdin, stdout=PIPE, stderr=DEVNULL)

    is_sound, found = "--passband" in flags, []
    sender = start(f"tx - {sink}", PIPE)
    listener = start(f"rx {source} -", PIPE if is_sound else sender.stdout)
    if is_sound:
        ends = sender.stdout.fileno(), listener.stdin.fileno()
        threading.Thread(target=sound_card, args=ends, daemon=True).start()
    time.sleep(3)
    for _ in range(WARM_UPS + COUNT):
        sent_at = time.monotonic()
        sender.stdin.write(PAYLOAD)
        if select.select([listener.stdout], [], [], 2)[0] and listener.stdout.read(len(PAYLOAD)):
            found.append(time.monotonic() - sent_at - air_seconds)
        time.sleep(0.137)  # Out of step with the buffers.
    for process in sender, listener:
        process.terminate()
        process.wait()
    return found[WARM_UPS:]


def show(name: str, found: list[float]) -> None:
    figures = (f"{1e3 * each(found):.0f} ms" for each in (statistics.median, max))
    print(f"| {name} |", " | ".join(figures), f"| {len(found)} of {COUNT} |", flush=True)


if __name__ == "__main__":
    if "VIRTUAL_RADIO" not in os.environ:
        sys.exit("This transmits, so run it under scripts/virtual-radio.")
    print("| Through | Median | Longest | Arrived |\n|---|---|---|---|")
    show("A pipe", delays("-", "-", "", 0))
    show("Sound", delays("-", "-", "--passband 2000..10000", BURST_SAMPLES / 9600))
    for sender, listener, rate in RADIOS:
        flags = f"--frequency 433.9e6 --sample-rate {rate}"
        found = delays(
            f"soapy:driver={sender}", f"soapy:driver={listener}", flags, BURST_SAMPLES / rate
        )
        show(f"`{sender}` to `{listener}`, {rate / 1e6:g} MS/s", found)
