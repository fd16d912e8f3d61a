"""What only a real process shows."""

import os
import signal
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "phasemode.cli"]
PNG = b"\x89PNG"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="about X11 and signals")


def run(*arguments, folder):
    headless = {
        k: v
        for k, v in os.environ.items()
        if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    return subprocess.run(
        [*COMMAND, *arguments],
        capture_output=True,
        text=True,
        cwd=folder,
        env=headless,
        timeout=120,
    )


def test_pictures_need_no_display(tmp_path):
    for arguments in (
        ["gui", "--seconds", "0.5", "--screenshot"],
        ["beam", "--array", "monopole8", "--plot"],
        ["calibrate", "example:chamber", "-o", "cal", "--report"],
    ):
        done = run(*arguments, "a.png", folder=tmp_path)
        assert done.returncode == 0, done.stderr
        assert (tmp_path / "a.png").read_bytes().startswith(PNG)
        (tmp_path / "a.png").unlink()


def test_a_fault_in_the_window_reaches_the_terminal_too(tmp_path):
    done = run("gui", "absent.npy", "--seconds", "0.1", "--screenshot", "a.png", folder=tmp_path)
    assert done.returncode == 1
    assert done.stderr.count("absent.npy: no such file") == 1
    assert (tmp_path / "a.png").exists()


@on_linux
def test_the_window_says_when_there_is_no_display(tmp_path):
    done = run(folder=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: There is no display")


@on_linux
@pytest.mark.parametrize(
    "stop", [lambda p: p.stdout.close(), lambda p: p.send_signal(signal.SIGINT)]
)
def test_a_closed_pipe_and_ctrl_c_end_quietly(stop):
    with subprocess.Popen(
        [*COMMAND, "doa", "sim:demo", "--block", "1000"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A shell leaves Ctrl-C ignored in the jobs that it runs in the background.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        stop(process)
        assert process.stderr.read() == b""
        assert process.wait(60) in (1, 130)


HEAVY = "PyQt5 PySide6 pyqtgraph scipy clarabel rich pyproj h5py skrf sigmf jsonschema zmq adi"
HEAVY += " http.server importlib.metadata numpy.ma phasemode.gui phasemode.sdr.pipeline"


@pytest.mark.parametrize(
    ("command", "needed"),
    [
        ("doa example:office", "phasemode.sdr.pipeline"),
        ("info example:office", "rich"),
        ("beam --array monopole8 --json", ""),
        ("compare --array monopole8", "clarabel rich phasemode.sdr.pipeline"),
    ],
)
def test_a_quick_command_loads_only_the_heavy_modules_that_it_needs(command, needed):
    code = f"""
import atexit, gc, sys
from phasemode.cli import main
atexit.register(lambda: print(gc.isenabled(), *set({HEAVY.split()}) & sys.modules.keys()))
main()
"""
    words = [sys.executable, "-c", code, *command.split()]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    assert set(done.stdout.splitlines()[-1].split()) == {"True", *needed.split()}
