import os
import stat

import pytest

from harmonic_clbf_ros import HarmonicError
from harmonic_clbf_ros._output import check_writable, whole_file


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    target = tmp_path / "run.csv"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(target) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [target] and target.read_text() == "old"


def test_a_write_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.touch(0o600)
    link.symlink_to(real)
    with whole_file(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink() and real.read_text() == "new" and stat.S_IMODE(real.stat().st_mode) == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        with whole_file(pipe) as temporary:
            temporary.write_text("rows")
        assert reader.read() == "rows" and pipe.is_fifo()


def test_checking_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert check_writable("~/new.png") == tmp_path / "new.png"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["none/a.png", ".", "file/a.png", "x" * 300 + ".png"], ids=lambda name: name[:10]
)
def test_a_bad_path_is_reported_beforehand(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(HarmonicError, match="cannot write"):
        check_writable(tmp_path / name)
