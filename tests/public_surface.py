"""Prints all that is public. After adding something:

scripts/env python tests/public_surface.py > tests/data/public-surface.txt
"""

import argparse
import dataclasses
import inspect
from pathlib import Path

import yaml
from gnuradio import oqam
from gnuradio.oqam import _checks, _cli
from gnuradio.oqam._blocks import tags
from gnuradio.oqam._channel.profiles import PROFILES
from gnuradio.oqam._framing.modulation import MODULATIONS
from gnuradio.oqam._framing.preambles import PREAMBLES
from gnuradio.oqam._framing.tails import TAIL_METHODS
from gnuradio.oqam._modem.air_format import CODE_RATES
from gnuradio.oqam._modem.receiver import Counters
from gnuradio.oqam._receiver.demodulation import Demodulated
from gnuradio.oqam._receiver.equalizers import EQUALIZERS
from gnuradio.oqam._receiver.estimators import ESTIMATORS
from gnuradio.oqam._waveform.interference import InterferenceWeights
from gnuradio.oqam._waveform.prototypes import PROTOTYPES
from gnuradio.oqam.sim._power import POWER_RULES

ROOT = Path(__file__).parents[1]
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


def python_lines(name, value):
    if not inspect.isclass(value):
        yield signature(name, value)
    elif issubclass(value, tuple):
        yield f"{name}({', '.join(value._fields)})"
    else:
        yield signature(name, value.__init__)
        for member, item in vars(value).items():
            if not member.startswith("_") and member not in SCHEDULER_HOOKS:
                if inspect.isfunction(item):
                    yield signature(f"{name}.{member}", item)
                elif not dataclasses.is_dataclass(value):
                    yield f"{name}.{member}"


def block_files():
    return [yaml.safe_load(path.read_text()) for path in sorted((ROOT / "grc").glob("*.block.yml"))]


def lines():
    for prefix, module in (("oqam", oqam), ("oqam.blocks", oqam.blocks), ("oqam.sim", oqam.sim)):
        for name in module.__all__:
            yield from python_lines(f"{prefix}.{name}", getattr(module, name))
    for kind in (Counters, Demodulated, InterferenceWeights):
        yield from python_lines(f"returned {kind.__name__}", kind)
    for kind, table in TABLES.items():
        for name in table:
            factory = table[name] if isinstance(table, dict) else None
            yield " ".join(
                [kind, name, *(_checks.option_names(factory) if callable(factory) else [])]
            )
    yield from (f"tag {value}" for name, value in vars(tags).items() if name.isupper())
    for block in block_files():
        yield f"{block['id']}: " + " ".join(each["id"] for each in block["parameters"])
        for side in ("inputs", "outputs"):
            if side in block:
                yield f"{block['id']} {side}: " + " ".join(
                    port.get("id") or port["dtype"] for port in block[side]
                )
    (commands,) = (
        each for each in _cli.make_parser()._actions if isinstance(each, argparse._SubParsersAction)
    )
    for command, parser in commands.choices.items():
        yield f"gr_oqam {command} " + " ".join(
            (each.option_strings or [each.metavar])[-1] for each in parser._actions
        )


if __name__ == "__main__":
    print(*lines(), sep="\n")
