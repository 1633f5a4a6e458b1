"""What standard output shows while a call of the simulator takes long."""

import os
import pty
import re
import subprocess
import termios

import pytest

from bowl_run import held_run, wait_until

ACTIVITY = r"running solve \(state\) for ([\d.]+) (m?s); call 1"
TERMINAL = {**os.environ, "TERM": "xterm"}


class Terminal:
    def __init__(self, columns):
        self.master, self.slave = pty.openpty()
        termios.tcsetwinsize(self.slave, (24, columns))
        os.set_blocking(self.master, False)
        self.received = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self.master)
        os.close(self.slave)

    def text(self):
        try:
            while True:
                self.received += os.read(self.master, 1 << 16)
        except BlockingIOError:
            return self.received.decode(errors="replace")

    def screen(self):
        """The lines that remain, after each carriage return and erasure has had its effect."""
        lines = []
        for line in re.sub(r"\x1b\[\d*m", "", self.text()).split("\n"):
            shown = ""
            for part in line.split("\r"):
                written, erases, rest = part.partition("\x1b[K")
                shown = written + rest if erases else part + shown[len(part):]
            lines.append(shown)
        return lines


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_terminal_shows_the_call_and_its_age_and_keeps_no_trace(tmp_path, ranks):
    if ranks > 1 and b"(Open MPI) 4." not in subprocess.check_output(["mpirun", "--version"]):
        pytest.skip("Only the launcher of Open MPI 4 lets a live line through.")
    with Terminal(100) as terminal:
        with held_run(tmp_path, 0, ranks, stdout=terminal.slave, env=TERMINAL) as run:
            wait_until(lambda: len(set(re.findall(ACTIVITY, terminal.text()))) >= 3, run)
            assert sum("running" in line for line in terminal.screen()) == 1
        ages = [float(count) / (1000 if unit == "ms" else 1)
                for count, unit in re.findall(ACTIVITY + ",", terminal.text())]
        assert ages == sorted(ages)
        assert any(line.startswith("optimal") for line in terminal.screen())
        assert not any("running" in line for line in terminal.screen())


def test_the_live_line_never_wraps(tmp_path):
    with Terminal(20) as terminal:
        with held_run(tmp_path, 0, stdout=terminal.slave, env=TERMINAL) as run:
            wait_until(lambda: "running" in terminal.screen()[-1], run)
            assert len(terminal.screen()[-1]) < 20


def test_a_batch_log_gets_plain_lines_as_they_happen(tmp_path):
    """Under mpirun, which hands each rank a terminal whatever its own output is."""
    log = tmp_path / "job.log"
    with log.open("w") as file, held_run(tmp_path, 1.01, 2, stdout=file, env=TERMINAL) as run:
        wait_until(lambda: "running solve" in log.read_text(), run)
        assert re.search(r"^ +0 +1 .*\n  running solve \(\w+\) for [\d.]+ s; call .* in all\n\Z",
                         log.read_text(), re.MULTILINE)
    assert not re.search(rb"[\r\x1b]", log.read_bytes())
