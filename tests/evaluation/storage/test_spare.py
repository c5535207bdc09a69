import os
from contextlib import closing

from adaptive_misc.evaluation.storage import spare
from adaptive_misc.evaluation.storage.spare import Spare

RECORDS = [[["model"], "[]", "00", "ff", 0, 1.5], [["model"], "[1]", "01", "fe", 1, 2.5]]


def test_space_is_set_aside_and_given_back(tmp_path):
    with closing(Spare(tmp_path / "runs.db")) as own:
        assert own.path.stat().st_size == 256 * 1024
        assert own.other_hosts() == set()
    assert not list(tmp_path.iterdir())


def test_kept_runs_need_no_new_space_are_synced_and_are_handed_over_once(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", synced.append)
    with closing(Spare(tmp_path / "runs.db")) as later:
        with closing(Spare(tmp_path / "runs.db")) as first:
            for record in RECORDS:
                first.keep(record)
            assert (first.path.stat().st_size, len(synced)) == (256 * 1024, 2)
            assert list(later.leftovers()) == []  # that build is still going
        assert list(later.leftovers()) == [RECORDS]
        assert list(later.leftovers()) == []


def test_a_record_that_was_cut_off_is_not_believed(tmp_path):
    with closing(Spare(tmp_path / "runs.db")) as first:
        for record in RECORDS:
            first.keep(record)
    first.path.write_bytes(first.path.read_bytes().replace(b"2.5", b"2.0"))
    with closing(Spare(tmp_path / "runs.db")) as later:
        assert list(later.leftovers()) == [RECORDS[:1]]


def test_only_open_builds_of_this_store_name_their_machines(tmp_path, monkeypatch):
    def on(host, store="runs[1].db"):
        monkeypatch.setattr(spare.socket, "gethostname", lambda: host)
        return closing(Spare(tmp_path / store))

    with on("ended") as ended:
        ended.keep(RECORDS[0])
    with on("node/7"), on("elsewhere", "other.db"), on("here"), on("here") as own:
        assert own.other_hosts() == {"node_7"}
