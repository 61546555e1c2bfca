"""The package as a user gets it: built from a git URL, and installed away from the checkout."""

import json
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import httpx2

from tests.support.servers import clean_environment, serving

CHECKOUT = Path(__file__).parents[2]


def test_a_wheel_built_from_a_git_url_ingests_adjusts_and_serves(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    # ./run has made an isolated build already, and a second would unpack 200 MB of Node again.
    build = ["wheel", "--no-deps", "--no-build-isolation", "--check-build-dependencies"]
    subprocess.run([*pip, *build, "-w", tmp_path, f"git+{CHECKOUT.as_uri()}"], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env")
    python, gravbank = tmp_path / "env/bin/python", tmp_path / "env/bin/gravbank"
    subprocess.run([*pip, "--python", python, "install", "--no-deps", wheel], check=True)
    # It borrows this environment's dependencies, but not its link to the checkout.
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    env = clean_environment(home=tmp_path / "home", adjust_cron="off") | {"PYTHONPATH": ""}

    def run(*command):
        done = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(packages) in run(python, "-c", "import gravbank; print(gravbank.__file__)")
    steps = [step / 50 - 0.303 for step in range(30)]
    (tmp_path / "east.csv").write_text("lon,lat,faa\n" + "".join(f"{x:.3f},0,7\n" for x in steps))
    (tmp_path / "north.csv").write_text("lon,lat,faa\n" + "".join(f"0,{y:.3f},3\n" for y in steps))
    try:
        run(gravbank, "ingest", "east.csv", "north.csv")
        version = json.loads(run(gravbank, "adjust", "--method", "bias", "--publish", "--json"))
        assert version["external"]["rms_before_mgal"] == 4
        with (
            serving(env, program=[gravbank]) as server,
            httpx2.Client(base_url=server.url, timeout=120) as http,
        ):
            assert (
                http.get("/v1/observations/sea?columns=free_air_mgal").text.split()[1:]
                == ["5"] * 60
            )
            assert "<script" in http.get("/").raise_for_status().text
    finally:
        run(gravbank, "db", "stop")
