"""A method that signals a process in the middle of a sweep, so that no test has to time that."""

from pathlib import Path

_PLUGIN = """
import contextlib, os
from gnuradio import oqam
calls = 0
class Interrupting:
    def __init__(self, frame_format):
        self.iam = oqam.make_estimator("iam", frame_format)
    def estimate(self, samples, noise_variance=None):
        global calls
        calls += 1
        if calls == 320:  # A worker gets its seventh chunk only after others are in the journal.
            with contextlib.suppress(FileNotFoundError):
                os.remove({armed!r})
                os.kill({process}, {signal})
        return self.iam.estimate(samples, noise_variance)
"""


def interrupting_method(folder: Path, process: object, signal: int) -> list[str]:
    """Its flags. It sends the signal once, to the process whose id this expression gives."""
    armed, plugin = folder / "armed", folder / "interrupting.py"
    armed.touch()
    plugin.write_text(_PLUGIN.format(armed=str(armed), process=process, signal=int(signal)))
    return ["--plugin", str(plugin), "--method", "iam-c:interrupting"]
