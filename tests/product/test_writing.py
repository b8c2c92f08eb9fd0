"""Files are written whole, and otherwise as by any other command-line tool."""

import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import make_spec

from nudd_hw import NuddError
from nudd_hw.files import write_file, write_files

posix = pytest.mark.skipif(os.name == "nt", reason="needs links, pipes and modes")


@pytest.fixture
def spec(tmp_path):
    make_spec(experiment={"states": ["+x"]}, emulate={"engine": "numpy"}).save(path := tmp_path / "spec.toml")
    return path


@posix
def test_a_link_is_followed_and_the_mode_is_kept(tmp_path):
    (target := tmp_path / "target").write_text("old")
    target.chmod(0o640)
    (link := tmp_path / "link").symlink_to("target")
    write_file(link, "new")
    assert (link.is_symlink(), target.read_text(), stat.S_IMODE(target.stat().st_mode)) == (True, "new", 0o640)


@posix
def test_a_pipe_is_written_to(nudd, spec, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_text)
        assert nudd("emulate", spec, "--out", pipe, "--workers", 1).code == 0
    assert "+x,1e-05,survival" in received.result()
    assert pipe.is_fifo()


@posix
def test_standard_output_is_added_to_even_if_it_is_a_file(spec, tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as stream:
        command = [sys.executable, "-m", "nudd_hw", "emulate", spec, "--out", "/dev/stdout", "--workers", "1"]
        subprocess.run(command, stdout=stream, check=True)
    assert log.read_text().startswith("earlier\n# format: ")


@posix
def test_the_longest_name_works_and_a_longer_one_is_refused(nudd, spec, tmp_path):
    assert nudd("emulate", spec, "--out", path := tmp_path / ("n" * 251 + ".csv"), "--workers", 1).code == 0
    assert "survival" in path.read_text()
    refused = nudd("emulate", spec, "--out", tmp_path / ("n" * 300), "--workers", 1)
    assert refused.code == 2 and "too long" in refused.err


def test_no_file_is_replaced_if_one_cannot_be(tmp_path):
    (first := tmp_path / "first").write_text("old")
    (folder := tmp_path / "folder").mkdir()
    with pytest.raises(NuddError, match="folder: cannot be written"):
        write_files({first: "new", folder: "new"})
    assert (first.read_text(), sorted(tmp_path.iterdir())) == ("old", [first, folder])


def test_running_out_of_memory_gives_a_short_error(nudd, spec, monkeypatch):
    def exhausted(*arguments, **keywords):
        raise MemoryError

    monkeypatch.setattr("nudd_hw.compiler.pipeline.read_job", exhausted)
    outcome = nudd("compile", spec)
    assert outcome.code == 1 and outcome.err.startswith("error: out of memory.")


@pytest.mark.parametrize("command", ["fit {} --signal missing", "fit {}", "fit {} --json"])
def test_control_characters_never_reach_the_terminal(nudd, tmp_path, command):
    attack = "\x1b[2J\x1b]0;title\x07\x9b\u202e"
    rows = [f"{label}{attack},{time},{0.8**time}" for label in "ab" for time in range(12)]
    (path := tmp_path / "data.csv").write_text("\n".join([f"label,time (us),signal{attack}", *rows]), "utf-8")
    screen = nudd(*command.format(path).split()).screen
    assert screen and all(letter.isprintable() or letter == "\n" for letter in screen)
