"""What a function's compiled code does, and which names it uses, apart from its layout and comments.

Other versions of Python run this file too, so it imports only the standard library.
"""

import dis
from bisect import bisect_left
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType

_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_ATTR", "LOAD_SUPER_ATTR"}
_STORES = {"STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR", "STORE_SUBSCR"}
_APPENDS = {"append", "appendleft", "extend", "add"}


@dataclass
class Usage:
    """A summary of some code and of the functions nested in it."""

    operations: list[tuple[object, ...]] = field(default_factory=list)
    global_names: set[str] = field(default_factory=set)
    imports: set[tuple[int, str]] = field(default_factory=set)  # (leading dots, module)
    read: set[str] = field(default_factory=set)  # variables and attributes alike
    assigned: set[str] = field(default_factory=set)  # attributes
    appended_to: set[str] = field(default_factory=set)  # as `log` in log.append(z)
    counted_in: set[str] = field(default_factory=set)  # as `calls` in calls += 1 or calls[alpha] += 1


@lru_cache(maxsize=4096)
def usage(code: CodeType) -> Usage:
    found = Usage()
    _add(code, found)
    return found


def namesakes(code: CodeType, place: tuple[str, int]) -> list[CodeType]:
    """The code within `code` that has this name and first line: several only if lambdas share a line."""
    inner = [found for each in code.co_consts if isinstance(each, CodeType) for found in namesakes(each, place)]
    return [code] * ((code.co_name, code.co_firstlineno) == place) + inner


def _add(code: CodeType, found: Usage) -> None:
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
    # Jumps are counted in steps, as offsets move with line breaks.
    offsets = [step.offset for step in steps]
    # `x += 1` loads and stores x at the same place in the source, and nothing else does.
    updated = [step.positions for step in steps if step.opname in _STORES and step.positions]
    loaded = {step.positions for step in steps if step.opname not in _STORES}
    starts = {(p.lineno, p.col_offset) for p in updated if p in loaded and p.col_offset is not None}

    found.operations.append((code.co_argcount, code.co_kwonlyargcount, code.co_varnames))
    for index, step in enumerate(steps):
        argument = step.argval
        if step.opcode in dis.hasjrel:
            argument = bisect_left(offsets, argument)
        elif step.opcode in dis.hasconst and step.arg is not None:
            argument = code.co_consts[step.arg]
            if isinstance(argument, CodeType):
                _add(argument, found)
                argument = None
        elif step.opname == "FORMAT_VALUE":
            argument = step.arg
        found.operations.append((step.opname, argument))

        if step.opname == "IMPORT_NAME":
            dots, members = steps[index - 2].argval, steps[index - 1].argval
            found.imports.add((dots, argument))
            found.imports.update((dots, f"{argument}.{name}".lstrip(".")) for name in members or ())
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            found.global_names.add(argument)
        if step.opname == "STORE_ATTR":
            found.assigned.add(argument)
        if step.opname in _LOADS:
            following = steps[index + 1]
            target = step.positions and (step.positions.lineno, step.positions.col_offset) in starts
            if following.opname == "LOAD_ATTR" and following.argval in _APPENDS:
                found.appended_to.add(argument)
            elif target and following.opname != "LOAD_ATTR":
                found.counted_in.add(argument)
            else:
                found.read.add(argument)
