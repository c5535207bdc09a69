"""Write docs/api.md from the signatures and docstrings of the public names: `python tools/api_reference.py`.

The page is committed, so that it also reads as a plain file. A test fails while it is out of date.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
WIDTH = 88

# Each section's module, and the page that explains it.
MODULES = {
    "adaptive_misc": "library.md",
    "adaptive_misc.evaluation": "running-models.md",
    "adaptive_misc.files": "files.md",
    "adaptive_misc.plots": "plots.md",
    "adaptive_misc.analysis": "plots.md",
    "adaptive_misc.models": "reproducing.md",
}
# Classes that users get back and never make.
RETURNED = {
    "adaptive_misc.surrogate.sobol": ["SobolIndices"],
    "adaptive_misc.surrogate.probability": ["Probability"],
    "adaptive_misc.surrogate.errors.bars": ["ErrorBars"],
    "adaptive_misc.surrogate.laws.design": ["DesignValue"],
    "adaptive_misc.surrogate.level_report": ["LevelReport"],
    "adaptive_misc.surrogate.record": ["Step", "Validation", "Skipped", "Retired"],
}
NEVER_MADE = {"Surrogate", "Table", "Runs", *(name for names in RETURNED.values() for name in names)}
# Methods that only the package calls.
INTERNAL = {"use_variables", "fingerprint_parts", "fingerprint_under", "doubt", "made", "to_json", "from_json"}
INTERNAL |= {"number", "guess", "number_list", "select", "other_columns", "refuse_summaries"}

HEAD = """\
# API reference

<!-- Written by tools/api_reference.py from the docstrings. Change those, and run it. -->

Shapes count `n` points, `d` inputs and `q` outputs. An `Array` is a NumPy array of floats. An `Alpha` is a tuple
with one `Level` for each solver setting, a `Model` is a callable `model(alpha, z)`, and a `Distribution` comes from
`scipy.stats` or is a number. `GivenRuns` is `{alpha: (points, values)}`.
"""


def definition(thing: object) -> ast.FunctionDef | ast.ClassDef:
    """From the source, which gives annotations as they were written."""
    thing = inspect.unwrap(thing)
    tree = ast.parse(Path(inspect.getfile(thing)).read_text("utf-8"))
    return next(node for node in tree.body if getattr(node, "name", None) == thing.__name__)


def signature(name: str, function: ast.FunctionDef, *, returns: bool = True) -> str:
    given = function.args

    def parameter(arg: ast.arg, default: ast.expr | None, stars: str = "") -> str:
        annotation = f": {ast.unparse(arg.annotation)}" if arg.annotation else ""
        return stars + arg.arg + annotation + (f" = {ast.unparse(default)}" if default else "")

    positional = given.posonlyargs + given.args
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    parts = [parameter(*pair) for pair in zip(positional, defaults, strict=True) if pair[0].arg not in ("self", "cls")]
    parts += [parameter(given.vararg, None, "*")] if given.vararg else ["*"] * bool(given.kwonlyargs)
    parts += map(parameter, given.kwonlyargs, given.kw_defaults)
    parts += [parameter(given.kwarg, None, "**")] if given.kwarg else []
    result = f" -> {ast.unparse(function.returns)}" if returns and function.returns else ""
    text = f"{name}({', '.join(parts)}){result}"
    if len(text) > WIDTH:
        text = "".join([f"{name}(\n", *(f"    {part},\n" for part in parts), f"){result}"])
    return f"```py\n{text}\n```"


def prose(node: ast.FunctionDef | ast.ClassDef) -> Iterator[str]:
    """A docstring as Markdown. A list of arguments becomes a table, and a paragraph with indents a block of code."""
    for paragraph in filter(None, (ast.get_docstring(node) or "").split("\n\n")):
        if re.match(r"Args:|[a-z_]+: ", paragraph):
            entries = re.split(r"\n(?=\S)", textwrap.dedent(paragraph.removeprefix("Args:\n")))
            pairs = [entry.split(": ", 1) for entry in entries]
            yield table("Argument", [(f"`{names.replace(', ', '`, `')}`", text) for names, text in pairs])
        elif re.search(r"^    ", paragraph, re.MULTILINE):
            yield f"```py\n{textwrap.dedent(paragraph)}\n```"
        else:
            yield paragraph


def table(title: str, rows: list[tuple[str, str]]) -> str:
    lines = [f"| {name} | {' '.join(text.split()).replace('|', r'\|')} |" for name, text in rows]
    return "\n".join([f"| {title} | Meaning |", "|---|---|", *lines])


def members(kind: type) -> dict[str, ast.FunctionDef]:
    """Its methods and properties, with those that it inherits within the package."""
    found: dict[str, ast.FunctionDef] = {}
    for base in kind.__mro__:
        for node in definition(base).body if base.__module__.startswith("adaptive_misc") else ():
            if isinstance(node, ast.FunctionDef) and node.name not in INTERNAL:
                found.setdefault(node.name, node)
    return found


def describe_class(kind: type) -> Iterator[str]:
    name, own, source = kind.__name__, members(kind), definition(kind)
    if "__init__" in own and name not in NEVER_MADE:
        yield signature(name, own["__init__"], returns=False)
    yield from prose(source)
    lines = Path(inspect.getfile(kind)).read_text("utf-8").splitlines()  # with the comments that give fields' shapes
    fields = [lines[node.lineno - 1].strip() for node in source.body if isinstance(node, ast.AnnAssign)]
    if fields := [field for field in fields if not field.startswith("_")]:
        yield "\n".join(["```py", *fields, "```"])
    public = {member: node for member, node in own.items() if not member.startswith("_") or member == "__call__"}
    properties = {member: node for member, node in public.items() if not callable(getattr(kind, member))}
    if properties:
        rows = [
            (f"`{member}`", ast.get_docstring(node) or f"`{ast.unparse(node.returns)}`")
            for member, node in properties.items()
        ]
        yield table("Property", rows)
    for member, node in public.items():
        if member not in properties:
            yield f"#### `{name}.{member}`"
            yield signature(member, node)
            yield from prose(node)


def describe(thing: object) -> Iterator[str]:
    yield f"### `{thing.__name__}`"
    if isinstance(thing, type):
        yield from describe_class(thing)
    else:
        yield signature(thing.__name__, node := definition(thing))
        yield from prose(node)


def public_things(name: str) -> list[object]:
    """Functions before classes. A module without `__all__` offers what it defines."""
    module = import_module(name)
    defined = [key for key, value in vars(module).items() if inspect.isfunction(value) and value.__module__ == name]
    things = [getattr(module, key) for key in getattr(module, "__all__", defined) if not key.startswith("_")]
    return sorted(things, key=inspect.isclass)


def page() -> str:
    contents, body = [], []
    for name, guide in MODULES.items():
        things = public_things(name)
        links = ", ".join(f"[`{thing.__name__}`](#{thing.__name__.lower()})" for thing in things)
        contents.append(f"| `{name}` | {links} |")
        body += [f"## `{name}`", f"{inspect.getdoc(import_module(name)).splitlines()[0]} See [the guide]({guide})."]
        body += [block for thing in things for block in describe(thing)]
    body.append("## Results")
    for module, names in RETURNED.items():
        body += [block for name in names for block in describe(getattr(import_module(module), name))]
    return "\n\n".join([HEAD.strip(), "\n".join(["| Module | Names |", "|---|---|", *contents]), *body]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
