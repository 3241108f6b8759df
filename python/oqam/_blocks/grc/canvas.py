"""What the block files need of GRC that its file format has no field for.

GRC gives a block file's expressions no handle on the block, but its templates have one. So each
file's `imports` template puts it among the expressions' names, as `block`.
"""

import ast
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import wraps
from typing import Any

from ... import _checks

_HYPHENATED_NAME = re.compile(r"[A-Za-z]\w*(-\w+)+")
_NOT_CODE = re.compile(r"[^'\"()\[\]{}]+")
_FORMAT_BLOCKS = ("oqam_waveform", "oqam_frame_format")


def reported(
    fallback: Callable[[], Any] = lambda: True, *, takes_block: bool = False
) -> Callable[..., Any]:
    """Shows a function's error on the block, which is given before its own arguments."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def checked(block: Any, *arguments: Any, **keywords: Any) -> Any:
            try:
                result = function(*[block] * takes_block, *arguments, **keywords)
            except Exception as error:  # a user's method may raise anything
                _report(block, error)
                return fallback()
            return True if result is None else result

        return checked

    return decorate


def _report(block: Any, error: Exception) -> None:
    # A parameter that GRC could not evaluate has its own message, which is the true cause.
    if all(parameter.is_valid() for parameter in block.params.values()):
        message = (
            str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        )
        if message not in block.get_error_messages():
            block.add_error_message(message)


def type_of(block: Any, key: str, names: Collection[str]) -> str:
    """A parameter that takes any expression is text if a name was typed with no quotes."""
    text = block.params[key].value.strip()
    if not _NOT_CODE.fullmatch(text) or any(text == each.name for each in block.parent.blocks):
        return "raw"
    if names and (_checks.spelling(text) in names or _HYPHENATED_NAME.fullmatch(text)):
        return "string"
    try:
        ast.parse(text, mode="eval")
    except SyntaxError:
        return "string"
    return "raw"


def name_ports(ports: Sequence[Any], names: Sequence[str]) -> None:
    """GRC would number the copies of one port."""
    for port, name in zip(ports, names, strict=False):
        port.name = name


def fixed_warning(template_arguments: Mapping[str, Any]) -> str:
    """A callback that warns when a variable changes in a parameter that no other callback sets.

    Its template names no parameter, because GRC underlines those as able to change.
    """
    block = template_arguments["id"]._param.parent  # noqa: SLF001 (GRC has no public way)
    live = " ".join(block.templates["callbacks"])
    variables = {
        each.name
        for each in block.parent.blocks
        if (each.is_variable or each.key == "parameter") and each.key not in _FORMAT_BLOCKS
    }
    labels, used = [], set()
    for key, parameter in block.params.items():
        named = variables & set(re.findall(r"\w+", parameter.value))
        if named and f"${{{key}}}" not in live and key not in ("id", "comment", "gui_hint"):
            labels.append(parameter.name)
            used |= named
    text = f"{block.name}: {' and '.join(labels)} cannot change while the flowgraph runs"
    # GRC gives a callback to the variables that it names.
    names = sorted(used)
    text += ". It ignores " + ", ".join(f"{name} = {{}}" for name in names)
    return f"gr.logger(self.alias()).warn({text!r}.format({', '.join(names)}))"
