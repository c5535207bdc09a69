"""An external command, or a chain of them, as a model."""

import json
import os
import shutil
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Distribution, Level
from adaptive_misc.code_hash import digest, digest_file
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.adapters import deck
from adaptive_misc.evaluation.adapters.command_line import Command, Places
from adaptive_misc.evaluation.adapters.marks import BRACES, NUMBER_WIDTH, Marks, spell
from adaptive_misc.evaluation.adapters.reading import Reader, inside_run_folder
from adaptive_misc.evaluation.adapters.time_limit import HasTimeout
from adaptive_misc.evaluation.adapters.trial import Excerpt, Trial
from adaptive_misc.evaluation.arguments import (
    PathLike,
    check_names,
    check_points,
    check_timeout,
    find_paths,
    name_levels,
)
from adaptive_misc.evaluation.calls import SetupError, worker_state
from adaptive_misc.evaluation.parcel import here
from adaptive_misc.evaluation.process import LOG, STDOUT, new_folder, run_folder, run_program
from adaptive_misc.text import read_text


class CommandModel(HasTimeout):
    """A model that runs `command` once for each point, in a fresh folder and never through a shell.

    command: the program and its arguments, or a list of such commands to run in turn. `{name}` stands for an
        input or a level, and `{python}` for this interpreter. An argument that names a file in `base` is
        passed as that file's full path.
    inputs: the d variables, or their names, in the order of z's columns.
    outputs: the names of the results, for values (n, q); or one name alone, for values (n,).
    levels: the names of alpha's entries.
    templates: files or folders, written into each run's folder under their own names with the marks filled in.
    files: files or folders, copied there as they are.
    marks: the signs around a name. A format may follow the name, as in `{R:.9e}`.
    read: for an output, where it stands: a `pattern` or a table's `column`, in `file` or else in standard output.
        With `against` and `at`, a column is a curve, which `self.outputs` and `self.curves` list point by point.
    input_file: a file to write before each run, with all inputs and levels: a JSON object if its name
        ends in .json, or else `name = value` lines. With `template`, it is that file with the marks filled in.
    results_file: the file that names the outputs that `read` leaves out; by default standard output.
    timeout: seconds after which a run, with all that it started, is ended.
    workdir: where the runs' folders are made; by default the temporary folder. A failed run's is kept.
    depends_on: more files or folders that the values depend on, for the run store.
    env: environment variables to add.
    base: the folder that relative paths start from; by default the current one.
    """

    pointwise = True

    def __init__(
        self,
        command: Command | Sequence[Command],
        inputs: Iterable[str],
        outputs: str | Iterable[str],
        *,
        levels: Iterable[str] = (),
        templates: Iterable[PathLike] = (),
        files: Iterable[PathLike] = (),
        marks: Sequence[str] = BRACES,
        read: Mapping[str, Mapping[str, object]] | None = None,
        input_file: str | None = None,
        template: PathLike | None = None,
        results_file: str | None = None,
        timeout: float | None = None,
        workdir: PathLike | None = None,
        depends_on: Iterable[PathLike] = (),
        env: Mapping[str, str] | None = None,
        base: PathLike = ".",
    ) -> None:
        self.inputs = check_names("inputs", inputs)
        self.levels = check_names("levels", levels)
        self._marks = Marks(marks, check_names("inputs and levels", self.inputs + self.levels))
        self._integers: tuple[str, ...] = ()
        self._spreads: dict[str, float] = {}
        if isinstance(inputs, Mapping):
            self.use_variables(inputs)

        self._results_file = None if results_file is None else inside_run_folder("results_file", results_file)
        names = check_names("outputs", [outputs] if isinstance(outputs, str) else outputs)
        if not names:
            raise ValueError("outputs must name at least one result")
        self._reader = Reader(names, {} if read is None else read, self._results_file)
        self.outputs, self.curves = self._reader.outputs, self._reader.curves
        self._scalar = isinstance(outputs, str) and not self.curves

        self._base = Path(base).expanduser().absolute()
        self._timeout = check_timeout(timeout)
        self._workdir = None if workdir is None else self._base / Path(workdir).expanduser()
        self._env = {str(key): str(value) for key, value in (env or {}).items()}
        self._dependencies = find_paths("depends_on", depends_on, self._base)
        self._input_file = None if input_file is None else inside_run_folder("input_file", input_file)
        self._template = None if template is None else self._read_template(template)
        listed = find_paths("templates", templates, self._base), find_paths("files", files, self._base)
        for path in (*listed[0], *listed[1]):
            if self._workdir is not None and self._workdir.resolve().is_relative_to(path.resolve()):
                raise ValueError(f"workdir lies inside {path}, which each run gets a copy of; move one of them")
        self._deck = deck.Deck(*listed, self._marks, set(map(Path, self._reader.files)))

        entries = self._deck.entries()
        if taken := [e.source for e in entries if str(e.name) in (LOG, STDOUT, self._input_file)]:
            raise ValueError(f"{taken[0]} has the name of a log or of input_file in the run's folder; rename it")
        written = filter(None, (self._input_file, self._results_file, *self._reader.files))
        own = {*(entry.name for entry in entries), *map(Path, written)}
        copies = {os.path.normpath(entry.source): entry.name for entry in entries}
        self._commands = Places(self._base, own, copies, self._env.get("PATH")).parse(command, self._marks)
        self.has_deck = bool(entries)
        self._check_all_are_passed(entries)
        self._warn_of_expressions(entries)

    def use_variables(self, variables: Mapping[str, Distribution]) -> None:
        """Learn which inputs are integers, and how many digits the others need. A build calls this."""
        from adaptive_misc.evaluation.laws import is_integer, spread  # late, so that workers need not load SciPy

        if len(variables) == len(self.inputs):
            laws = dict(zip(self.inputs, variables.values(), strict=True))
            self._integers = tuple(name for name, law in laws.items() if is_integer(law))
            self._spreads = {name: spread(law) for name, law in laws.items()}

    def _read_template(self, template: PathLike) -> str:
        if self._input_file is None:
            raise ValueError("a template needs input_file, the name to write it under; templates keep their own")
        (path,) = find_paths("template", template, self._base)
        return read_text(path, max_bytes=deck.MAX_TEMPLATE_BYTES)

    def _templates(self, entries: Sequence[deck.Entry]) -> dict[str, str]:
        texts = {str(entry.name): entry.text for entry in entries if entry.text is not None}
        return texts if self._template is None else texts | {str(self._input_file): self._template}

    def _check_all_are_passed(self, entries: Sequence[deck.Entry]) -> set[tuple[str, str]]:
        """Returns the marks that the model has, each a name and its format."""
        texts = [*(word for line in self._commands for word in line.words), *self._templates(entries).values()]
        marks = {mark for text in texts for mark in self._marks.found(text)}
        missing = [name for name in self.inputs + self.levels if name not in dict(marks)]
        if missing and (self._input_file is None or self._template is not None):
            raise ValueError(f"the command never gets {missing[0]!r}: {self._marks.hint(missing[0], texts)}")
        return marks

    def _warn_of_expressions(self, entries: Sequence[deck.Entry]) -> None:
        for file, text in self._templates(entries).items():
            for name, expression in self._marks.expressions(text):
                other = ', and choose marks such as ("@", "@") if braces are its own' * (self._marks.signs == BRACES)
                warnings.warn(
                    f"{file} has {expression}, which holds the name {name!r} but is not filled in, so the solver "
                    f"will use its own {name}. Set that from the input's mark{other}",
                    stacklevel=3,
                )

    def _digest(self, outputs: tuple[str, ...], scalar: bool, keys: tuple[str, ...]) -> str:
        first, *later = (line.identity() for line in self._commands)
        texts = (*self._commands[0].words, self._template or "")
        has_formats = any(form for text in texts for _, form in self._marks.found(text))
        newer = (
            later,
            self._deck.digests(),
            self._marks.signs != BRACES and self._marks.signs,
            has_formats,
            self._integers,
            keys,
        )
        # What stores of version 1 knew nothing of counts only where it is used, so that their runs are still found.
        return digest(
            first,
            (self.inputs, self.levels, outputs, scalar),
            (self._input_file, self._template, self._results_file, sorted(self._env.items())),
            sorted(map(digest_file, self._dependencies)),
            *([newer] if any(newer) else []),
        )

    @property
    def fingerprint(self) -> str:
        """A digest of the commands, the settings, and the present content of the files that they name."""
        return self._digest(self.outputs, self._scalar, () if self._reader.is_default else self._reader.keys)

    def fingerprint_parts(self) -> tuple[str, tuple[str, ...], bool]:
        """A digest of all but the outputs, a key for each output, and whether the values have shape (n,)."""
        return self._digest((), False, ()), self._reader.keys, self._scalar

    def files_to_send(self) -> list[Path]:
        """What a worker on another machine needs, apart from installed programs."""
        named = [file for line in self._commands for file in line.own_files(self._base)]
        depended_on = [path for listed in self._dependencies for path in deck.walk(listed)]
        return [*(entry.source for entry in self._deck.entries()), *named, *depended_on]

    def doubt(self, points: Array) -> str | None:
        """What may be wrong with runs at `points` (n, d) from a store of version 1."""
        count = sum(any(len(str(x)) > NUMBER_WIDTH for x in point) for point in points.tolist())
        if not count or self._template is None:
            return None
        return (
            f"{count} of them had a number of more than {NUMBER_WIDTH} characters in {self._input_file}. "
            "If the solver cuts such numbers off, as CalculiX does, they are wrong: use a new store"
        )

    def __call__(self, alpha: Alpha, z: ArrayLike) -> Array:
        """Values (n,) or (n, q) at the points z, shape (n, d)."""
        rows = []
        for point in check_points(z, len(self.inputs)):
            values = self._values(alpha, point)
            # A worker that lacks the model's files lacks the folder around them too.
            is_elsewhere = worker_state.places and not (self._workdir and os.access(self._workdir, os.W_OK))
            with run_folder(None if is_elsewhere else self._workdir, alpha, point) as folder:
                rows.append(self._run(values, folder))
        table = np.array(rows, dtype=float).reshape(len(rows), len(self.outputs))
        return table[:, 0] if self._scalar else table

    def trial(self, alpha: Alpha, point: ArrayLike, folder: PathLike | None = None) -> Trial:
        """Run once at `point` (d,), in an empty or new `folder` that is kept. A failure is reported, not raised."""
        (point,) = check_points(np.reshape(point, (1, -1)), len(self.inputs))
        values = self._values(alpha, point)
        place = new_folder(self._workdir) if folder is None else Path(folder).expanduser().absolute()
        place.mkdir(parents=True, exist_ok=True)
        if any(place.iterdir()):
            raise ValueError(f"{place} is not empty, and a run needs a folder of its own")
        found, error, start = {}, None, perf_counter()
        try:
            found = dict(zip(self.outputs, self._run(values, place), strict=True))
        except ModelError as failed:
            error = ModelError(failed.cause, alpha, point.tolist(), place / LOG)
        seconds, commands, lines = perf_counter() - start, [], []
        with suppress(ValueError, ModelError):  # a format that does not suit, which `error` names
            commands = [line.arguments(self._marks, values, place) for line in self._commands]
            for name, text in self._templates(self._deck.entries()).items():
                lines += deck.filled_lines(name, text, self._marks, values)
            if self._input_file is not None and self._template is None:
                written = enumerate(self._input_text(values).splitlines(), 1)
                lines += [Excerpt(self._input_file, number, line) for number, line in written]
        return Trial(place, commands, lines, found, seconds, error, self._reader.sources(place) if found else {})

    def _values(self, alpha: Alpha, point: Array) -> dict[str, Level]:
        pairs = zip(self.inputs, point.tolist(), strict=True)
        inputs = {name: int(x) if name in self._integers and x.is_integer() else x for name, x in pairs}
        return inputs | name_levels(self.levels, alpha)

    def _run(self, values: Mapping[str, Level], folder: Path) -> list[float]:
        try:
            self._write_inputs(values, folder)
        except (OSError, ValueError) as error:
            raise SetupError(f"cannot write the run's input: {error}") from error
        # Standard output is kept apart if it is read, since a warning could land in the middle of a number.
        stdout = STDOUT if STDOUT in self._reader.files else LOG
        is_chain = len(self._commands) > 1
        # In a chain, a file left by a run by hand is easily taken for an input, and all runs would then share it.
        outside = [here(file) for line in self._commands for file in line.files.values() if is_chain]
        shared = {file: file.stat().st_mtime_ns for file in outside if file.exists()}
        start = perf_counter()
        try:
            for number, line in enumerate(self._commands, 1):
                arguments = line.arguments(self._marks, values, folder)
                called = f"command {number} ({Path(arguments[0]).name})" if is_chain else "the command"
                run_program(arguments, folder, self._timeout, self._env, stdout, called, perf_counter() - start)
                if changed := [f for f, time in shared.items() if not f.exists() or f.stat().st_mtime_ns != time]:
                    raise SetupError(f"{changed[0]} changed during {called}; remove it if each run makes its own")
            return self._reader.read(folder)
        except ModelError:
            if stdout == STDOUT:
                with (folder / LOG).open("ab") as log, (folder / STDOUT).open("rb") as output:
                    log.write(b"--- standard error is above, standard output below ---\n")
                    shutil.copyfileobj(output, log)
            raise

    def _write_inputs(self, values: Mapping[str, Level], folder: Path) -> None:
        entries = self._deck.entries()
        marks = self._check_all_are_passed(entries)  # again, as a template may have been edited
        deck.write(entries, folder, self._marks, values)
        if self._input_file is not None:
            (folder / self._input_file).parent.mkdir(parents=True, exist_ok=True)
            (folder / self._input_file).write_text(self._input_text(values), encoding="utf-8")
        for name, form in (each for each in marks if each[1]):
            mark, value, spread = self._marks.of(f"{name}:{form}"), values.get(name), self._spreads.get(name)
            written = self._marks.fill(mark, values)  # which also tries the formats among the arguments
            if spread and isinstance(value, float) and abs(float(written) - value) > spread / 100:
                warnings.warn(f"{mark} rounds {name} by more than 1 % of its spread; give it more digits", stacklevel=2)

    def _input_text(self, values: Mapping[str, Level]) -> str:
        if self._template is not None:
            return self._marks.fill(self._template, values)
        if str(self._input_file).lower().endswith(".json"):
            return json.dumps(values, indent=1) + "\n"
        return "".join(f"{name} = {spell(value)}\n" for name, value in values.items())
