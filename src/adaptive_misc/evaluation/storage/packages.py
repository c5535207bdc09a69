"""Which code is the user's own, and which release an installed package is."""

import importlib.util
import site
import sys
import sysconfig
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path

from adaptive_misc.code_hash import digest, digest_file

# Upgrading these should not cost a store its runs.
_UNVERSIONED = frozenset({"numpy", "scipy", "numba", "adaptive_misc"})


@cache
def _library_folders() -> tuple[Path, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return tuple(Path(folder).resolve() for folder in folders)


@cache
def is_installed(file: str) -> bool:
    """Whether a source file belongs to Python or to an installed package, and not to the user."""
    return file.startswith("<frozen") or any(map(Path(file).resolve().is_relative_to, _library_folders()))


def is_ours(module_name: str | None) -> bool:
    return str(module_name).partition(".")[0] == "adaptive_misc"


def is_library(module_name: str | None) -> bool:
    module = sys.modules.get(module_name or "")
    file = getattr(module, "__file__", None)
    if file is None:
        return (module_name or "").partition(".")[0] in sys.stdlib_module_names | _UNVERSIONED
    return module_name != "__main__" and is_installed(file)


@cache
def _distributions_by_package() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()  # slow: it reads every installed package's list of files


@cache
def release(module_name: str | None, portable: bool = False) -> tuple[str, ...]:
    """The package of an installed module, with what marks its release where that may change the model.

    If `portable`, compiled files count only in a package that was installed from a file or folder: those
    from an index differ with the machine and with Python.
    """
    package = (module_name or "").partition(".")[0]
    is_model = str(module_name).startswith("adaptive_misc.models")
    if package in sys.stdlib_module_names or (package in _UNVERSIONED and not is_model):
        return (package,)
    try:
        found = [metadata.distribution(package)]
    except (metadata.PackageNotFoundError, ValueError):
        found = [metadata.distribution(name) for name in _distributions_by_package().get(package, [])]
    # The installer's list of file hashes also shows a solver that was reinstalled under the same version.
    listed = [line for each in found for line in (each.read_text("RECORD") or "").splitlines()]
    files = sorted(line for line in listed if line.startswith((f"{package}/", f"{package}.")) and "sha256=" in line)
    if portable and not any(
        each.read_text("direct_url.json") and "conda" not in (each.read_text("INSTALLER") or "") for each in found
    ):
        files = [line for line in files if ".py," in line]
    return package, *sorted(each.version for each in found), digest(files)


def imported_source(dots: int, name: str, package: str | None, portable: bool) -> object:
    """What an `import` inside a function will load, found without running it."""
    try:
        top = importlib.util.resolve_name("." * dots + name, package).partition(".")[0]
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return name
    if spec is None:
        return top
    places = list(spec.submodule_search_locations or [])
    if not places and spec.has_location and spec.origin:
        places = [spec.origin]
    if top in _UNVERSIONED or all(map(is_installed, places)):
        return release(top, portable)
    files = [f for p in map(Path, places) for f in (sorted(p.rglob("*.py")) if p.is_dir() else [p])]
    return [digest_file(file) for file in files]
