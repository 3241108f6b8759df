"""Prints all that is public. After adding something:

scripts/env python tests/support/public_surface.py > tests/data/public-surface.txt

"""

import argparse
import contextlib
import csv
import dataclasses
import inspect
import io
import json
import tempfile
from pathlib import Path

import pmt
import yaml
from gnuradio import blocks, gr, oqam
from gnuradio.oqam import _checks, _cli
from gnuradio.oqam._blocks import tags
from gnuradio.oqam._equalization.equalizers import EQUALIZERS
from gnuradio.oqam._estimation.estimators import ESTIMATORS
from gnuradio.oqam._framing.modulation import MODULATIONS
from gnuradio.oqam._framing.preambles import PREAMBLES
from gnuradio.oqam._framing.tails import TAIL_METHODS
from gnuradio.oqam._link.air_format import CODE_RATES
from gnuradio.oqam._link.receiver import Counters
from gnuradio.oqam._propagation.profiles import PROFILES
from gnuradio.oqam._stages.demodulation import Demodulated
from gnuradio.oqam._stages.frame_matcher import ErrorCount
from gnuradio.oqam._waveform.interference import InterferenceWeights
from gnuradio.oqam._waveform.prototypes import PROTOTYPES
from gnuradio.oqam.sim._scenario.power import POWER_RULES

ROOT = Path(__file__).parents[2]
SCHEDULER_HOOKS = {"general_work", "forecast", "to_basic_block", "start", "stop"}
TABLES = {
    "prototype": PROTOTYPES,
    "preamble": PREAMBLES,
    "estimator": ESTIMATORS,
    "equalizer": EQUALIZERS,
    "profile": PROFILES,
    "modulation": MODULATIONS,
    "code_rate": CODE_RATES,
    "tail_method": TAIL_METHODS,
    "power": POWER_RULES,
}


def signature(name, function):
    parts, starred = [], False
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not starred:
            parts.append("*")
            starred = True
        if each.name != "self":
            parts.append(str(each.replace(annotation=each.empty)))
    return f"{name}({', '.join(parts)})"


def members_of(kind):
    """With those that it has from our own Python classes."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gnuradio.oqam")]
    return {
        name: item
        for base in reversed(ours)
        if base is kind or not base.__module__.endswith("native")
        for name, item in vars(base).items()
    }


def python_lines(name, value):
    if not inspect.isclass(value):
        yield signature(name, value)
    elif issubclass(value, tuple):
        yield f"{name}({', '.join(value._fields)})"
    else:
        yield signature(name, value.__init__)
        for member, item in members_of(value).items():
            if not member.startswith("_") and member not in SCHEDULER_HOOKS:
                if inspect.isfunction(item):
                    yield signature(f"{name}.{member}", item)
                elif not dataclasses.is_dataclass(value):
                    yield f"{name}.{member}"


def block_files():
    return [yaml.safe_load(path.read_text()) for path in sorted((ROOT / "grc").glob("*.block.yml"))]


def settings_lines():
    """What hides behind **settings: each keyword of the NumPy class that the block accepts."""
    for name in ("FadingChannel", "EmulatedRadio"):
        accepted = []
        for each in inspect.signature(getattr(oqam, name)).parameters.values():
            with contextlib.suppress(TypeError, ValueError):
                getattr(oqam.blocks, name)(**{each.name: each.default})
                accepted.append(each.name)
        yield f"oqam.blocks.{name} settings: " + " ".join(accepted)


def grc_lines():
    for block in block_files():
        yield f"{block['id']}: " + " ".join(each["id"] for each in block["parameters"])
        for side in ("inputs", "outputs"):
            if side in block:
                ports = (port.get("id") or port["dtype"] for port in block[side])
                yield f"{block['id']} {side}: " + " ".join(ports)
    for path in sorted(ROOT.glob("examples/*.grc")):
        parts = yaml.safe_load(path.read_text())["blocks"]
        flags = [each["name"] for each in parts if each["id"] == "parameter"]
        yield " ".join([f"example {path.stem}:", *flags])


def message_lines():
    """The keys of a packet that crosses the link, with a time at each end."""
    time = pmt.make_tuple(pmt.from_uint64(1), pmt.from_double(0))
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter = oqam.blocks.Transmitter(stream_input=True)
    graph.connect(oqam.blocks.FrameSource(frames=1), transmitter, sink)
    graph.run()
    yield "burst tags: " + " ".join(sorted({str(each.key) for each in sink.tags()}))
    stamps = [
        gr.python_to_tag((0, pmt.intern(key), value, pmt.PMT_F))
        for key, value in (("rx_time", time), ("rx_rate", pmt.from_double(1e6)))
    ]
    for port in ("pdus", "reports"):
        graph, receiver, debug = gr.top_block(), oqam.blocks.Receiver(), blocks.message_debug()
        graph.connect(blocks.vector_source_c(sink.data(), False, 1, stamps), receiver)
        graph.msg_connect(receiver, port, debug, "store")
        graph.run()
        yield f"{port} keys: " + " ".join(sorted(pmt.to_python(pmt.car(debug.get_message(0)))))


def command_lines():
    (commands,) = (
        each for each in _cli.make_parser()._actions if isinstance(each, argparse._SubParsersAction)
    )
    for command, parser in commands.choices.items():
        names = [name for each in parser._actions for name in each.option_strings or [each.metavar]]
        yield f"gr_oqam {command}: " + " ".join(names)


def file_lines():
    """The columns and fields of the files that the commands write."""
    quick = "--trials 1 --snr 10 --workers 1"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "out")
        small = "--subcarriers 32 --active 16 --trials 1 --workers 1"
        for command, flags in (
            *((name, quick) for name in ("nmse", "ber", "bler", "per")),
            *((name, small) for name in ("tails", "papr", "psd", "sir")),
        ):
            run_quietly(f"{command} {flags} --csv {path}")
            rows = csv.reader(line for line in path.read_text().splitlines() if line[:1] != "#")
            yield f"{command} columns: " + " ".join(next(rows))
        run_quietly(f"tx {path} {path}.sigmf-meta")
        fields = json.loads(path.with_suffix(".sigmf-meta").read_text())["global"]
        yield "sigmf fields: " + " ".join(key for key in fields if key.startswith("oqam:"))


def run_quietly(command):
    arguments = _cli.make_parser().parse_args(command.split())
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert _cli._COMMANDS[arguments.command][0].run(arguments) == 0


def lines():
    for prefix, module in (("oqam", oqam), ("oqam.blocks", oqam.blocks), ("oqam.sim", oqam.sim)):
        for name in module.__all__:
            yield from python_lines(f"{prefix}.{name}", getattr(module, name))
    for kind in (Counters, Demodulated, ErrorCount, InterferenceWeights):
        yield from python_lines(f"returned {kind.__name__}", kind)
    yield from settings_lines()
    for kind, table in TABLES.items():
        for name in table:
            factory = table[name] if isinstance(table, dict) else None
            options = _checks.option_names(factory) if callable(factory) else []
            yield " ".join([f"{kind} {name}:", *options])
    yield from (f"tag {value}" for name, value in vars(tags).items() if name.isupper())
    yield from message_lines()
    yield from grc_lines()
    yield from command_lines()
    yield from file_lines()


if __name__ == "__main__":
    print(*lines(), sep="\n")
