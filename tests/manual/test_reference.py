"""The generated reference is current and whole, and the site is built as docs/index.md says."""

import re

import pytest

from manual import ROOT, reference
from manual.reference.http import roles
from manual.reference.markdown import UNDESCRIBED, sentence, table


@pytest.fixture(scope="module")
def pages():
    return {path.name: (path, text) for path, text in reference.pages().items()}


def test_the_committed_pages_are_those_that_the_code_gives(pages):
    stale = [name for name, (path, text) in pages.items() if path.read_text("utf-8") != text]
    assert not stale, f"docs/reference has stale pages: {', '.join(stale)}. Run `./run docs`."


def test_every_command_route_export_column_and_setting_is_described(pages):
    missing = [
        f"{name}, {section.splitlines()[0]}: {line}"
        for name, (_, text) in pages.items()
        for section in re.split(r"\n#+ ", text)
        for line in section.splitlines()
        if UNDESCRIBED in line
    ]
    assert not missing, "Describe these in the code:\n" + "\n".join(missing)


def test_every_variable_that_anything_reads_is_among_the_settings(pages):
    files = [*ROOT.glob("service/**/*.py"), *ROOT.glob("benchmarks/**/*.py")]
    text = "".join(it.read_text() for it in (*files, ROOT / "run", ROOT / "docker-compose.yml"))
    names = set(re.findall(r"GRAVBANK_[A-Z_]*[A-Z]\b", text))
    assert names - set(re.findall(r"^\| `(\w+)`", pages["settings.md"][1], re.MULTILINE)) == set()


def test_each_route_refuses_exactly_the_roles_below_the_one_that_is_listed(client, auth):
    order = ["anyone", "reader", "curator", "admin"]
    headers = {role: auth(role) for role in order[1:]} | {"anyone": {}}
    values = {"domain": "sea", "job_id": 32 * "0"}
    wrong = []
    for route, least in roles().items():
        method, path = route.split(" ")
        url = re.sub(r"\{(\w+)\}", lambda name: values.get(name[1], "1"), path)
        # The listed role passes, whatever else is then wrong with the request. The one below fails.
        for role in order[max(order.index(least) - 1, 0) : order.index(least) + 1]:
            status = client.request(method, url, headers=headers[role]).status_code
            if (status in (401, 403)) == (role == least):
                wrong.append((route, role, status))
    assert wrong == []


def test_a_description_is_not_read_as_markup():
    row = [sentence("a * b < $c$, or `x*|y`")]
    assert table(["Meaning"], [row]).endswith(r"| a \* b \< \$c\$, or `x*\|y`. |")
