import csv
import json
import os
import re
import sysconfig
from pathlib import Path

from gravbank.store.cluster import Cluster
from tests.support.servers import clean_environment, free_port, process

ROOT = Path(__file__).parents[2]


def blocks(language):
    tutorial = (ROOT / "docs/tutorial.md").read_text()
    return "".join(re.findall(rf"```{language}\n(.*?)```", tutorial, re.DOTALL))


def sequences(path):
    with path.open() as file:
        return {int(row["sequence"]) for row in csv.DictReader(file)}


def test_the_tutorials_commands_do_what_it_says(tmp_path):
    script = blocks("sh").replace("8000", str(free_port()))
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    env = clean_environment() | {"PATH": path, "no_proxy": "*"}
    try:
        with process(env, f'cd "$0"\n{script}', tmp_path, program=["bash", "-exc"]) as shell:
            assert shell.wait() == 0
            printed = shell.output() + (tmp_path / "now.csv").read_text()
    finally:
        for home in "bank", "bank/demo":
            Cluster(tmp_path / home).stop()
    for line in blocks("text").splitlines():
        pattern = ".*".join(map(re.escape, line.split("...")))
        assert re.search(pattern, printed), f"The tutorial shows what was not printed: {line}"
    left_out = sequences(tmp_path / "before.csv") - sequences(tmp_path / "now.csv")
    assert len(left_out) > 45
    assert left_out <= set(range(100, 151))
    assert len(sequences(tmp_path / "box.csv")) > 100
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    actions = {it["action"] for it in json.loads((tmp_path / "journal.json").read_text())["items"]}
    assert actions == {"ingest", "edit", "adjust", "publish", "flag"}
