import shutil
import subprocess
import sys
from pathlib import Path

RUN = Path(__file__).parents[2] / "run"


def test_without_the_right_to_install_it_prints_the_one_command(tmp_path):
    """On a PATH with no Fortran compiler and no sudo, for a user who is not root."""
    tools = tmp_path / "bin"
    tools.mkdir()
    for name in "bash", "dirname", "ls", "cut", "sort", "tail":
        (tools / name).symlink_to(shutil.which(name))
    (tools / "python3").symlink_to(sys.executable)
    for name, body in ("id", "echo 1000"), ("apt-get", "echo apt-get was run; exit 1"):
        (tools / name).write_text(f"#!/bin/sh\n{body}\n")
        (tools / name).chmod(0o755)
    script = shutil.copy(RUN, tmp_path)
    done = subprocess.run(
        [script, "demo"], env={"PATH": str(tools)}, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (1, "")
    (command,) = (line for line in done.stderr.splitlines() if "apt-get" in line)
    assert command.startswith("  sudo sh -c 'apt-get update")
    assert "gfortran" in command
    assert not (tmp_path / ".venv").exists()
