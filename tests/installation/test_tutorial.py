import csv
import json
import os
import re
import sysconfig
from pathlib import Path

from gravbank.store.cluster import Cluster
from tests.support.servers import clean_environment, free_port, process

ROOT = Path(__file__).parents[2]


def sequences(path):
    with path.open() as file:
        return {int(row["sequence"]) for row in csv.DictReader(file)}


def test_the_tutorials_commands_do_what_it_says(tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    script = "".join(blocks).replace("8000", str(free_port()))
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    env = clean_environment() | {"PATH": path, "no_proxy": "*"}
    try:
        with process(env, f'cd "$0"\n{script}', tmp_path, program=["bash", "-exc"]) as shell:
            assert shell.wait() == 0
    finally:
        for home in "bank", "bank/demo":
            Cluster(tmp_path / home).stop()
    left_out = sequences(tmp_path / "before.csv") - sequences(tmp_path / "now.csv")
    assert len(left_out) > 45
    assert left_out <= set(range(100, 151))
    assert len(sequences(tmp_path / "box.csv")) > 100
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    actions = {it["action"] for it in json.loads((tmp_path / "journal.json").read_text())["items"]}
    assert actions == {"ingest", "edit", "adjust", "publish", "flag"}


def test_every_link_in_the_docs_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
