"""One command of a run: its words, and the files that they name."""

import os
import re
import shutil
import sys
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from adaptive_misc.aliases import Level
from adaptive_misc.code_hash import digest_file
from adaptive_misc.evaluation.adapters.marks import Marks
from adaptive_misc.evaluation.arguments import PathLike
from adaptive_misc.evaluation.parcel import here

type Command = Sequence[PathLike | float]

# These only start the model, so a system update that replaces them should not cost a store its runs.
_LAUNCHER = re.compile(r"python[\d.]*|(ba|da|z)?sh|env|perl|ruby|node|java|julia|Rscript|mpirun|mpiexec|srun")


@dataclass(frozen=True)
class CommandLine:
    """`files` are the words that name files outside the run's folder, by position, and `launchers` some of those."""

    words: list[str]
    files: dict[int, Path]
    launchers: set[int]

    def arguments(self, marks: Marks, values: Mapping[str, Level], folder: Path) -> list[str]:
        """A file that an earlier command has made in `folder` comes before its namesake outside."""
        relative = (k for k in self.files if (k or "/" in self.words[0]) and not self.words[k].startswith(("/", "..")))
        made = {k for k in relative if (folder / self.words[k]).is_file()}
        files = {k: self._find(k) for k in self.files if k not in made}
        filled = [str(files.get(k) or marks.fill(word, values)) for k, word in enumerate(self.words)]
        return [sys.executable, *filled[1:]] if filled[0] == "{python}" else filled  # under any marks

    def _find(self, position: int) -> Path:
        """Another machine may have a program from PATH in another folder."""
        file, word = here(self.files[position]), self.words[position]
        is_lost = position == 0 and "/" not in word and not os.access(file, os.X_OK)
        return Path(shutil.which(word) or file) if is_lost else file

    def own_files(self, base: Path) -> list[Path]:
        """The files that it names, but for a program that is installed outside `base`."""
        is_own = 0 in self.files and self.files[0] == base / self.words[0] and self.files[0].is_relative_to(base)
        return [file for k, file in self.files.items() if k not in self.launchers and (k or is_own)]

    def identity(self) -> list[str | list[str]]:
        """The words, with each file's content in place of its path."""
        contents = {k: [file.name if k in self.launchers else digest_file(file)] for k, file in self.files.items()}
        return [contents.get(k, word) for k, word in enumerate(self.words)]


@dataclass(frozen=True)
class Places:
    """Where a command's words may point.

    `own` are the names that each run's folder has for itself. `copies` maps a file or folder to the name of its
    copy there. `search_path` replaces PATH.
    """

    base: Path
    own: Collection[Path]
    copies: Mapping[str, Path]
    search_path: str | None

    def parse(self, given: Command | Sequence[Command], marks: Marks) -> list[CommandLine]:
        """One command, or a chain of them."""
        is_chain = isinstance(given, list | tuple) and any(isinstance(each, list | tuple) for each in given)
        return [self._line(_words(each), marks, not k) for k, each in enumerate(given if is_chain else [given])]

    def _path(self, word: str) -> Path:
        # Not Path.expanduser, which raises for a word such as ~x. Links stay, for virtual environments.
        return self.base / os.path.expanduser(word)  # noqa: PTH111

    def _line(self, words: list[str], marks: Marks, is_first: bool) -> CommandLine:
        # The path of a template means the run's copy of it, not the original with its marks.
        copied = [self.copies.get(os.path.normpath(self._path(word))) if "/" in word else None for word in words]
        words = [word if copy is None else str(copy) for word, copy in zip(words, copied, strict=True)]
        # Not Path.is_file, which raises for an argument that is too long to be a path.
        outside = {k: self._path(word) for k, word in enumerate(words) if k and Path(word) not in self.own}
        files = {k: path for k, path in outside.items() if os.path.isfile(path)}  # noqa: PTH113
        program = words[0]
        if program not in ("{python}", marks.of("python")):
            found = None if "/" in program or copied[0] else shutil.which(program, path=self.search_path)
            is_made_earlier = not is_first and program.startswith("./") and not self._path(program).is_file()
            if found:
                files[0] = Path(found).absolute()
            elif Path(program) in self.own or is_made_earlier:
                words[0] = f"./{Path(program)}"
            else:
                files[0] = self._program(program)
        return CommandLine(words, files, {k for k, file in files.items() if self._is_launcher(file)})

    def _program(self, word: str) -> Path:
        if not (path := self._path(word)).is_file():
            raise ValueError(f"the program {word!r} is neither on PATH nor in {self.base}")
        if not os.access(path, os.X_OK):
            raise ValueError(f"{path} is not executable; allow that, or put its interpreter first")
        return path

    def _is_launcher(self, file: Path) -> bool:
        """Not a user's own file that only has such a name."""
        if not _LAUNCHER.fullmatch(file.name) or file.parent == self.base or not os.access(file, os.X_OK):
            return False
        return file.parent.name == "bin" or shutil.which(file.name, path=self.search_path) == str(file)


def _words(command: object) -> list[str]:
    if isinstance(command, str) or not isinstance(command, Sequence):
        raise TypeError(f"a command must be a list such as ['./solver', '{{x}}'], not {command!r}; no shell splits it")
    if not command:
        raise ValueError("a command is empty")
    for word in command:
        if isinstance(word, bool) or not isinstance(word, str | os.PathLike | int | float):
            raise TypeError(f"command holds {word!r}, which is not text; in YAML, put it in quotes")
    return [os.fspath(word) if isinstance(word, os.PathLike) else str(word) for word in command]
