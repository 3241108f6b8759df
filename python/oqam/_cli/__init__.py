"""The gr_oqam command."""

import argparse
import os
import re
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import _native
from .. import _outputs as outputs
from .._console import say
from . import (
    curves,
    dataset,
    demo,
    doctor,
    impair,
    interrupts,
    loopback,
    network,
    receive,
    sense,
    study,
    tails,
    transmit,
    tunnel,
)

_COMMANDS = {
    "demo": (demo, "send a file through a fading channel in a flowgraph; report and plot"),
    "tx": (transmit, "send a file or a stream, to a radio or a recording"),
    "channel": (impair, "add fading, noise and the faults of radios to a recording"),
    "rx": (receive, "receive the file or stream, from a radio or a recording"),
    "loopback": (loopback, "check a radio, by sending to itself"),
    "sense": (sense, "print the free subcarriers of a radio or a recording"),
    "tunnel": (tunnel, "carry IP between stations that share a band"),
    "network": (network, "run several tunnel stations on one computer, over a simulated band"),
    "nmse": (curves, "Monte Carlo curves of channel estimation error"),
    "ber": (curves, "Monte Carlo curves of uncoded bit error rate"),
    "bler": (curves, "Monte Carlo curves of block error rate behind the LDPC code"),
    "per": (curves, "Monte Carlo curves of the packet link's loss and goodput"),
    "papr": (curves, "the distribution of the peak-to-average power ratio"),
    "psd": (curves, "the spectrum, also behind an amplifier"),
    "sir": (curves, "signal to interference in a doubly selective channel"),
    "dataset": (dataset, "save the trials of nmse or ber, to train a method of your own"),
    "run": (study, "make every table and figure of a study file"),
    "paper": (study, "write every figure of the review paper, as plot and CSV"),
    "tails": (tails, "measure what cutting a burst's ramps costs"),
    "doctor": (doctor, "check the installation, and name the cure for what is wrong"),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # No abbreviations: a later flag could make a script's ambiguous.
        super().__init__(allow_abbrev=False, **settings)
        # So that values such as -5,0,5 and -1e-3 are not taken for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def make_parser(chosen: str | None = None) -> argparse.ArgumentParser:
    """If `chosen` is a command, the others get no flags, which take time to add."""
    parser = _Parser(prog="gr_oqam", description="OFDM/OQAM (FBMC) for GNU Radio.")
    parser.add_argument("--version", action="version", version=f"gr-oqam {_native.version}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (module, summary) in _COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary[0].upper() + summary[1:] + "."
        )
        command.set_defaults(command=name)
        if name == chosen or chosen not in _COMMANDS:
            module.add_arguments(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, 1 if the work failed or is incomplete, or 2 for a user's mistake."""
    interrupts.install()
    vars(warnings)["showwarning"] = lambda message, *_: _say(f"warning: {message}")
    try:
        words = sys.argv[1:] if argv is None else argv
        arguments = make_parser(words[0] if words else None).parse_args(words)
        status = int(_COMMANDS[arguments.command][0].run(arguments))
        with outputs.blamed_on_standard_output():
            sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except BrokenPipeError:
        _discard_standard_output()
        return 141
    except Exception as error:
        try:
            sys.stdout.flush()
        except OSError:
            _discard_standard_output()
        return _report(error)


def _discard_standard_output() -> None:
    """Python would try once more to write it at exit, and print a traceback."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _report(error: Exception) -> int:
    if isinstance(error, ValueError):
        _say(str(error))
        return 2
    if isinstance(error, OSError):
        _say(
            f"{error.filename}: {error.strerror}"
            if error.filename
            else error.strerror or str(error)
        )
        mistakes = FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError
        return 2 if isinstance(error, mistakes) else 1
    if os.environ.get("OQAM_TRACEBACK"):
        raise error
    place = traceback.extract_tb(error.__traceback__)[-1]
    _say(
        f"{type(error).__name__}: {error} ({place.filename}:{place.lineno}; OQAM_TRACEBACK=1 "
        "shows more)"
    )
    return 1


def _say(message: str) -> None:
    say("gr_oqam: " + " ".join(message.splitlines()))
