"""What marks an installed package's release, on made-up installations."""

import sys

import pytest

from adaptive_misc.evaluation.storage import packages
from adaptive_misc.evaluation.storage.packages import imported_source, is_library, release


def forget():
    for cached in (release, packages.is_installed, packages._distributions_by_package):
        cached.cache_clear()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs the package `solver`, and gives its release."""
    site, known = tmp_path / "site", packages._library_folders()
    info = site / "solver-1.dist-info"
    for folder in (info, site / "solver", tmp_path / "own"):
        folder.mkdir(parents=True)
    monkeypatch.syspath_prepend(site)
    monkeypatch.syspath_prepend(tmp_path / "own")
    monkeypatch.setattr(packages, "_library_folders", lambda: (*known, site.resolve()))

    def install(portable=False, version="1", code="a", binary="a", script="a", cache="", **files):
        (info / "METADATA").write_text(f"Name: solver\nVersion: {version}\n")
        lines = [f"solver/core.py,sha256={code},1", f"solver/fast.so,sha256={binary},1"]
        (info / "RECORD").write_text("\n".join([*lines, f"../bin/solver,sha256={script},1", f"solver/{cache}.pyc,,"]))
        for name in ("direct_url.json", "INSTALLER"):
            (info / name).write_text(files.get(name.partition(".")[0], ""))
        forget()
        return release("solver.core", portable)

    yield install
    forget()


@pytest.mark.parametrize("portable", [False, True])
def test_a_release_is_its_version_and_its_own_files(install, portable):
    first = install(portable)
    assert first == install(portable, script="b", cache="other")
    assert first not in (install(portable, version="2"), install(portable, code="b"))


@pytest.mark.parametrize(
    ("portable", "files", "counts"),
    [
        (False, {}, True),
        (True, {}, False),
        (True, {"direct_url": "{}", "INSTALLER": "pip"}, True),
        (True, {"direct_url": "{}", "INSTALLER": "conda"}, False),
    ],
)
def test_compiled_files_from_an_index_differ_between_machines(install, portable, files, counts):
    assert (install(portable, **files) != install(portable, binary="b", **files)) == counts


def test_upgrades_of_python_and_numpy_do_not_count():
    assert [release(name) for name in ("json.decoder", "numpy.linalg")] == [("json",), ("numpy",)]
    assert release("adaptive_misc.files") == ("adaptive_misc",) != release("adaptive_misc.models.nozzle")


def test_which_modules_are_libraries(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", pytest)
    assert all(map(is_library, ("sys", "numpy.not_loaded", "json", "pytest")))
    assert not any(map(is_library, ("__main__", "not_loaded", None)))


def test_an_import_stands_for_a_release_or_for_the_users_files(install, tmp_path):
    (tmp_path / "site/solver/core.py").touch()
    found = install()
    assert imported_source(0, "solver.core", None, False) == found
    assert imported_source(1, "core", "solver", False) == found
    assert imported_source(0, "sys", None, False) == ("sys",)
    assert imported_source(0, "not_there.core", None, False) == "not_there"
    assert imported_source(1, "core", None, False) == "core"


@pytest.mark.parametrize("file", ["mine.py", "mine/deep/part.py", "solver/extension.py"])
def test_the_users_files_count_even_in_a_namespace_shared_with_a_package(install, tmp_path, file):
    install()
    path, seen = tmp_path / "own" / file, []
    path.parent.mkdir(parents=True, exist_ok=True)
    for text in ("a = 1", "a = 22"):
        path.write_text(text)
        seen.append(imported_source(0, file.replace(".", "/").partition("/")[0], None, False))
    assert seen[0] != seen[1]
