"""An external command as a model."""

import difflib
import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array
from adaptive_misc.code_hash import digest, digest_file
from adaptive_misc.errors import ModelError
from adaptive_misc.evaluation.adapters.results import read_results
from adaptive_misc.evaluation.arguments import (
    Level,
    PathLike,
    check_names,
    check_points,
    check_timeout,
    find_paths,
    name_levels,
)
from adaptive_misc.evaluation.process import LOG, last_words, run_folder, run_program
from adaptive_misc.files.text import read_text

_STDOUT = "stdout.log"
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
# These only start the model, so a system update that replaces them should not cost a store its runs.
_LAUNCHER = re.compile(r"python[\d.]*|(ba|da|z)?sh|env|perl|ruby|node|java|julia|Rscript|mpirun|mpiexec|srun")


class CommandModel:
    """A model that runs `command` once for each point, in a fresh folder and never through a shell.

    command: the program and its arguments. `{name}` stands for an input or a level, and `{python}` for
        this interpreter. An argument that names a file in `base` is passed as that file's full path.
    inputs: the d variables' names, in the order of z's columns.
    outputs: the q names to find in the results, for values (n, q); or one name alone, for values (n,).
    levels: the names of alpha's entries.
    input_file: a file to write before each run, with all inputs and levels: a JSON object if its name
        ends in .json, or else `name = value` lines. With `template`, it is that file with `{name}` filled in.
    results_file: the file that the command writes; by default its standard output is read.
    timeout: seconds after which a run, with all that it started, is ended.
    workdir: where the runs' folders are made; by default the temporary folder. A failed run's is kept.
    depends_on: more files or folders that the values depend on, for the run store.
    env: environment variables to add.
    base: the folder that relative paths start from; by default the current one.
    """

    pointwise = True

    def __init__(
        self,
        command: Sequence[PathLike | float],
        inputs: Iterable[str],
        outputs: str | Iterable[str],
        *,
        levels: Iterable[str] = (),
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
        check_names("inputs and levels", self.inputs + self.levels)
        self._scalar = isinstance(outputs, str)
        self.outputs = check_names("outputs", [outputs] if isinstance(outputs, str) else outputs)
        if not self.outputs:
            raise ValueError("outputs must name at least one result")
        folder = Path(base).expanduser().absolute()
        self._input_file = _inside_run_folder("input_file", input_file)
        self._results_file = _inside_run_folder("results_file", results_file)
        if template is not None and input_file is None:
            raise ValueError("a template needs input_file, the name to write it under")
        self._template = None if template is None else read_text(folder / template)
        self._timeout = check_timeout(timeout)
        self._workdir = None if workdir is None else folder / Path(workdir).expanduser()
        self._env = {str(key): str(value) for key, value in (env or {}).items()}
        self._command = _check_command(command)
        self._files = self._find_files(folder)
        self._dependencies = find_paths("depends_on", depends_on, folder)
        self._check_all_are_passed()

    def _find_files(self, base: Path) -> dict[int, Path]:
        """The arguments that name files, by position. Links stay as they are, for virtual environments."""
        own = {Path(name) for name in (self._input_file, self._results_file) if name}
        files = {
            position: base / word
            for position, word in enumerate(self._command)
            # Not Path.is_file, which raises for an argument that is too long to be a path.
            if position and Path(word) not in own and os.path.isfile(base / word)  # noqa: PTH113
        }
        program = self._command[0]
        if program != "{python}":
            found = shutil.which(program, path=self._env.get("PATH")) if "/" not in program else None
            files[0] = Path(found).absolute() if found else base / Path(program).expanduser()
            if not files[0].is_file():
                raise ValueError(f"the program {program!r} is neither on PATH nor in {base}")
            if not os.access(files[0], os.X_OK):
                raise ValueError(f"{files[0]} is not executable; allow that, or put its interpreter first")
        return files

    def _check_all_are_passed(self) -> None:
        if self._input_file is not None and self._template is None:
            return
        used = {name for text in (*self._command, self._template or "") for name in _PLACEHOLDER.findall(text)}
        for name in self.inputs + self.levels:
            if name not in used:
                near = difflib.get_close_matches(name, used - {*self.inputs, *self.levels}, n=1)
                hint = f"is {{{near[0]}}} meant to be it?" if near else f"add {{{name}}}, or use input_file."
                raise ValueError(f"the command never gets {name!r}: {hint}")

    @property
    def fingerprint(self) -> str:
        """A digest of the command, its settings, and the present content of the files that it names."""
        words: list[object] = list(self._command)
        for position, file in self._files.items():
            words[position] = [file.name if _LAUNCHER.fullmatch(file.name) else digest_file(file)]
        return digest(
            words,
            (self.inputs, self.levels, self.outputs, self._scalar),
            (self._input_file, self._template, self._results_file, sorted(self._env.items())),
            sorted(map(digest_file, self._dependencies)),
        )

    def __call__(self, alpha: Alpha, z: ArrayLike) -> Array:
        """Values (n,) or (n, q) at the points z, shape (n, d)."""
        levels = name_levels(self.levels, alpha)
        rows = [self._run(alpha, point, levels) for point in check_points(z, len(self.inputs))]
        values = np.array(rows, dtype=float).reshape(len(rows), len(self.outputs))
        return values[:, 0] if self._scalar else values

    def _run(self, alpha: Alpha, point: Array, levels: dict[str, Level]) -> list[float]:
        values = dict(zip(self.inputs, point.tolist(), strict=True)) | levels
        arguments = [str(self._files.get(k) or _fill(word, values)) for k, word in enumerate(self._command)]
        with run_folder(self._workdir, alpha, point) as folder:
            if self._input_file is not None:
                file = folder / self._input_file
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_text(self._input_text(values), encoding="utf-8")
            if self._results_file is None:
                return self._run_and_read_output(arguments, folder)
            run_program(arguments, folder, self._timeout, self._env)
            if not (folder / self._results_file).is_file():
                raise ModelError(f"the command did not write {self._results_file}{last_words(folder / LOG)}")
            return read_results(folder / self._results_file, self.outputs, self._results_file)

    def _run_and_read_output(self, arguments: list[str], folder: Path) -> list[float]:
        # The two streams are kept apart, since a warning could land in the middle of a number.
        try:
            run_program(arguments, folder, self._timeout, self._env, stdout=_STDOUT)
            return read_results(folder / _STDOUT, self.outputs, "the command's output")
        except ModelError:
            with (folder / LOG).open("ab") as log, (folder / _STDOUT).open("rb") as output:
                log.write(b"--- standard error is above, standard output below ---\n")
                shutil.copyfileobj(output, log)
            raise

    def _input_text(self, values: dict[str, Level]) -> str:
        if self._template is not None:
            return _fill(self._template, values)
        if str(self._input_file).lower().endswith(".json"):
            return json.dumps(values, indent=1) + "\n"
        return "".join(f"{name} = {value}\n" for name, value in values.items())


def _fill(text: str, values: dict[str, Level]) -> str:
    """Braces around anything but a known name stay, as many solvers' input files are full of them."""
    known = {"python": sys.executable} | values
    return _PLACEHOLDER.sub(lambda match: str(known.get(match[1], match[0])), text)


def _check_command(command: Sequence[PathLike | float]) -> tuple[str, ...]:
    if isinstance(command, str) or not isinstance(command, Sequence):
        raise TypeError(f"command must be a list such as ['./solver', '{{x}}'], not {command!r}; no shell splits it")
    if not command:
        raise ValueError("command is empty")
    for word in command:
        if isinstance(word, bool) or not isinstance(word, str | os.PathLike | int | float):
            raise TypeError(f"command holds {word!r}, which is not text; in YAML, put it in quotes")
    return tuple(os.fspath(word) if isinstance(word, os.PathLike) else str(word) for word in command)


def _inside_run_folder(what: str, name: str | None) -> str | None:
    if name is None:
        return None
    path = Path(name)
    if path.is_absolute() or ".." in path.parts or str(path) in (".", LOG, _STDOUT):
        raise ValueError(f"{what} must be a name inside the run's folder, other than its logs, not {name!r}")
    return str(path)
