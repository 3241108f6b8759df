"""Tells whether a later public surface holds all of an earlier one."""

import ast
import re


def breaks(released, today):
    """Both are lines of public_surface.py. Returns those of `released` that no longer hold."""
    by_name = {_name(line): line for line in today}
    return [
        line
        for line in released
        if _name(line) not in by_name or not _still_holds(line, by_name[_name(line)])
    ]


def _name(line):
    return re.match(r"[^(:]*", line)[0]


def _still_holds(old, new):
    name = _name(old)
    old_rest, new_rest = old.removeprefix(name), new.removeprefix(name)
    if name.startswith("returned") or not old_rest:
        # A tuple that grows can no longer be unpacked.
        return old == new
    if old_rest.startswith("("):
        return new_rest.startswith("(") and _takes_the_same_calls(old_rest, new_rest)
    old_words, new_words = old_rest.split(), new_rest.split()
    if name.endswith(("inputs", "outputs", "columns")):
        return new_words[: len(old_words)] == old_words
    return set(old_words) <= set(new_words)


def _takes_the_same_calls(old, new):
    (old_order, old_defaults, old_is_open), (order, defaults, is_open) = map(_parse, (old, new))
    return (
        order[: len(old_order)] == old_order
        and all(name in defaults for name in old_defaults)
        and all(value in (None, defaults[name]) for name, value in old_defaults.items())
        and all(value is not None for name, value in defaults.items() if name not in old_defaults)
        and is_open >= old_is_open
    )


def _parse(signature):
    """The positional names, each name's default or None, and whether it takes **keywords."""
    signature = signature.replace("<factory>", "factory")
    arguments = ast.parse(f"def function{signature}: pass").body[0].args
    order = [each.arg for each in arguments.args]
    names = order + [each.arg for each in arguments.kwonlyargs]
    values = [None] * (len(order) - len(arguments.defaults)) + arguments.defaults
    values = [value and ast.unparse(value) for value in values + arguments.kw_defaults]
    return order, dict(zip(names, values, strict=True)), arguments.kwarg is not None
