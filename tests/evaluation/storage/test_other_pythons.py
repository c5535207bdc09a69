import sys

from adaptive_misc.evaluation.storage.other_pythons import interpreters


def test_other_versions_on_the_path_are_found_but_not_our_own(tmp_path, monkeypatch):
    paths = [tmp_path / f"python3.{sys.version_info.minor + ahead}" for ahead in range(3)]
    for path in paths:
        path.touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert interpreters() == list(map(str, paths[1:]))
