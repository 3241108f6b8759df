"""Writes docs/api.md from the signatures and docstrings of all that is public.

usage: scripts/env python scripts/api_reference.py [--check]
"""

import ast
import dataclasses
import inspect
import itertools
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from gnuradio import oqam

PAGE = Path(__file__).parents[1] / "docs/api.md"
OPENING = """# Python API

Every public class and function, with its arguments. [The guide](python.md) shows them at work.
`[a, b]` is the shape of an array. `scripts/api_reference.py` makes this page from docstrings.
A block's `set_` methods change the argument of that name while the flowgraph runs."""
SECTIONS = {"The library": oqam, "The simulator": oqam.sim, "Blocks": oqam.blocks}
SCHEDULER_HOOKS = {"general_work", "forecast", "to_basic_block", "start", "stop"}
INDENT = "    "


def signature(name: str, function: Any) -> str:
    given = inspect.signature(function).parameters.values()
    parameters = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return f"{name}{inspect.Signature(parameters)}"


def entry(heading: str, text: str | None) -> str:
    heading = textwrap.fill(heading, 100, subsequent_indent=2 * INDENT, break_on_hyphens=False)
    return f"{heading}\n{textwrap.indent(text, INDENT)}" if text else heading


def own_docstring(item: Any) -> str | None:
    """Without one, a dataclass shows its signature."""
    text = item.__doc__
    return inspect.cleandoc(text) if text and not re.match(r"\w+\(", text) else None


def fields_of(kind: type) -> Iterator[str]:
    """Those with a docstring, which only the source has."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    for first, second in itertools.pairwise(definition.body):  # type: ignore[attr-defined]
        if isinstance(first, ast.AnnAssign) and isinstance(second, ast.Expr):
            yield entry(
                f".{ast.unparse(first.target)}", inspect.cleandoc(ast.literal_eval(second.value))
            )


def members_of(kind: type) -> Iterator[str]:
    ours = [
        base for base in kind.__mro__ if re.match(r"gnuradio\.oqam(?!.*native$)", base.__module__)
    ]
    members = {name: item for base in reversed(ours) for name, item in vars(base).items()}
    for name, item in members.items():
        if name.startswith("_") or name in SCHEDULER_HOOKS:
            continue
        if inspect.isfunction(item):
            yield entry(signature(f".{name}", item), own_docstring(item))
        elif inspect.isdatadescriptor(item) or hasattr(item, "func"):
            yield entry(f".{name}", own_docstring(item))


def description(prefix: str, name: str, item: Any) -> str:
    is_class = inspect.isclass(item)
    parts = [
        entry(signature(prefix + name, item.__init__ if is_class else item), own_docstring(item))
    ]
    if dataclasses.is_dataclass(item):
        kinds = filter(dataclasses.is_dataclass, item.__mro__)
        parts += [field for kind in kinds for field in fields_of(kind)]
    if is_class:
        parts += members_of(item)
    return f"### {name}\n\n```text\n" + "\n\n".join(parts) + "\n```"


def section(title: str, module: ModuleType) -> Iterator[str]:
    items = {name: getattr(module, name) for name in module.__all__}
    prefix = module.__name__.removeprefix("gnuradio.") + "."
    yield f"## {title}"
    yield from (description(prefix, name, item) for name, item in items.items() if callable(item))


def main() -> None:
    contents = "\n".join(f"- [{title}](#{title.lower().replace(' ', '-')})" for title in SECTIONS)
    parts = [part for each in SECTIONS.items() for part in section(*each)]
    text = "\n\n".join([OPENING, contents, *parts]) + "\n"
    if "--check" not in sys.argv:
        PAGE.write_text(text)
    elif PAGE.read_text() != text:
        sys.exit("docs/api.md is out of date; run scripts/env python scripts/api_reference.py")


if __name__ == "__main__":
    main()
