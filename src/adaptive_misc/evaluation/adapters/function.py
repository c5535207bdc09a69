"""A Python function, named by its file or module, as a model."""

import ast
import difflib
import importlib
import importlib.util
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from numpy.typing import ArrayLike

from adaptive_misc.aliases import Alpha, Array, Model
from adaptive_misc.code_hash import digest, digest_file, module_files, user_sources
from adaptive_misc.evaluation.adapters.time_limit import HasTimeout, Workers
from adaptive_misc.evaluation.arguments import PathLike, find_paths
from adaptive_misc.evaluation.calls import SetupError
from adaptive_misc.evaluation.storage.other_pythons import unparse_under
from adaptive_misc.evaluation.storage.packages import is_installed, release

# The file and digest that each of the user's modules had when this process last loaded a model with it.
_loaded: dict[str, tuple[Path, str]] = {}
_loading = threading.RLock()


class _Edited(SetupError, ValueError):
    """A worker found other source than the build began with."""


class FunctionModel(HasTimeout):
    """The callable `name(alpha, z)` of "path/to/file.py:name" or "package.module:name".

    Workers load it from the same path. `depends_on` lists data files or folders that its values depend
    on, for the run store. Relative paths start from `base`, by default the current folder. With a `timeout`, in
    seconds for one run, the function runs in a process of its own, which is ended when a run passes it.
    """

    def __init__(
        self, target: str, *, depends_on: Iterable[PathLike] = (), base: PathLike = ".", timeout: float | None = None
    ) -> None:
        self.timeout, self._workers = timeout, Workers()
        place, _, self._name = str(target).rpartition(":")
        if not place or not all(part.isidentifier() for part in self._name.split(".")):
            raise ValueError(f"a function is given as 'file.py:name' or 'module:name', not {target!r}")
        folder = Path(base).expanduser().absolute()
        self._module = None if place.endswith(".py") or "/" in place else place
        if self._module is None:
            self._file = folder / Path(place).expanduser()
            if not self._file.is_file():
                raise ValueError(f"the model's file {self._file} does not exist")
            self._root = self._file.parent
        else:
            self._file, self._root = _find_module(self._module, folder)
        self._dependencies = find_paths("depends_on", depends_on, folder)
        sources = self._sources()
        self._code = digest(sorted(sources.values()))
        self._released_code = self._code if self._is_installed() else digest(sorted(map(_digest_as_released, sources)))
        self._function: Model | None = self._load()
        self.pointwise = bool(getattr(self._function, "pointwise", False)) or self._timeout is not None

    @property
    def fingerprint(self) -> str:
        """A digest of the source, of the user's modules that it imports, and of `depends_on`."""
        return self._digest(self._released_code, portable=False)

    def fingerprint_under(self, python: str) -> str:
        """The same, as that interpreter would give it."""
        sources = self._sources()
        if self._is_installed() or digest(sorted(sources.values())) != self._code:
            return self.fingerprint
        return self._digest(digest(sorted(digest(unparse_under(python, f.read_bytes())) for f in sources)), False)

    def fingerprint_parts(self) -> tuple[str, tuple[str, ...], None]:
        """The same in a digest that no version of Python changes. It knows nothing of the outputs."""
        return self._digest(self._code, portable=True), (), None

    def _digest(self, code: str, portable: bool) -> str:
        package = release(self._module, portable) if self._is_installed() else None
        return digest(self._name, code, package, sorted(map(digest_file, self._dependencies)))

    def __call__(self, alpha: Alpha, z: Array) -> ArrayLike:
        """The function's values (n,) or (n, q) at the points z, shape (n, d)."""
        if self._timeout is not None:
            return self._workers.run(self._get_function, alpha, z, self._timeout)
        return self._get_function()(alpha, z)

    def _get_function(self) -> Model:
        """The function, which a copy in another process loads at first use."""
        if self._function is None:
            if not self._file.is_file():
                raise SetupError(
                    f"a worker lacks {self._file}; put the model's files at the same paths on every machine"
                )
            self._function = self._load()
        return self._function

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_function": None}

    def _is_installed(self) -> bool:
        return self._module is not None and is_installed(str(self._file))

    def _sources(self) -> dict[Path, str]:
        if self._is_installed():
            return {self._file: digest_file(self._file)}
        return {file: source.whole for file, source in user_sources(self._file, self._root).items()}

    def _load(self) -> Model:
        with _loading:
            sources = self._sources()
            if digest(sorted(sources.values())) != self._code:
                raise _Edited(f"{self._file}, or a module that it imports, changed after it was loaded")
            if not self._is_installed():
                _prepare_imports(self._root, sources)
            found = importlib.import_module(self._module) if self._module else self._run_file()
        for part in self._name.split("."):
            if not hasattr(found, part):
                near = difflib.get_close_matches(part, dir(found), n=1)
                hint = f"; did you mean {near[0]!r}?" if near else ""
                raise ValueError(f"{self._file} defines no {self._name!r}{hint}")
            found = getattr(found, part)
        if not callable(found) or isinstance(found, type):
            raise TypeError(f"{self._name!r} of {self._file} must be a function or a callable instance")
        return found

    def _run_file(self) -> ModuleType:
        # A name of its own, so that two studies can each have a model.py.
        module = ModuleType(f"{self._file.stem}_{digest(str(self._file), self._code)[:8]}")
        module.__file__ = str(self._file)
        sys.modules[module.__name__] = module
        exec(compile(self._file.read_bytes(), self._file, "exec"), vars(module))
        return module


def _digest_as_released(file: Path) -> str:
    try:
        return digest(ast.unparse(ast.parse(file.read_bytes())))
    except (SyntaxError, ValueError):
        return digest(file.read_bytes())


def _find_module(name: str, base: Path) -> tuple[Path, Path]:
    """A module's file, and the folder that its top package is in."""
    if found := module_files(base.joinpath(*name.split("."))):
        return found[0], base
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        spec = None
    if spec is None or not spec.has_location or spec.origin is None:
        raise ValueError(f"there is no module {name!r}, either installed or in {base}")
    file = Path(spec.origin)
    return file, file.parents[name.count(".") + (file.stem == "__init__")]


def _prepare_imports(root: Path, sources: dict[Path, str]) -> None:
    """Make imports give the files that were fingerprinted, not an older version or a namesake."""
    if str(root) in sys.path:
        sys.path.remove(str(root))
    sys.path.insert(0, str(root))
    importlib.invalidate_caches()
    modules = {
        ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): (file, content)
        for file, content in sources.items()
        if file.is_relative_to(root)
    }
    if any(_loaded.get(name, source) != source for name, source in modules.items()):
        for name, (file, _) in modules.items():
            sys.modules.pop(name, None)
            # Cached bytecode misses an edit that keeps the size and comes within the same second.
            Path(importlib.util.cache_from_source(str(file))).unlink(missing_ok=True)
    _loaded.update(modules)
