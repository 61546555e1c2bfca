"""docs/evidence.md and its checksums describe the real data that tests and benchmarks read."""

import hashlib
import re
from fnmatch import fnmatchcase
from functools import cache

from manual import DOCS, ROOT

DIGESTS = {
    path: digest
    for digest, path in map(str.split, (DOCS / "evidence.sha256").read_text().splitlines())
}


@cache
def described():
    """The patterns in the first column of each table, under the folder that heads it."""
    patterns, folder = [], None
    for cell in re.findall(r"^\| (.+?) \|", (DOCS / "evidence.md").read_text(), re.MULTILINE):
        if not cell.startswith("`"):
            folder = next(iter(re.findall(r"^In `(.+)`$", cell)), None)
        elif folder:
            patterns += [f"{folder}/{name}*" for name in re.findall(r"`(.+?)`", cell)]
    return patterns


def test_the_folder_has_the_listed_files(shared):
    found = {path: hashlib.sha256((shared / path).read_bytes()).hexdigest() for path in DIGESTS}
    assert found == DIGESTS


def test_the_page_gives_the_origin_of_each_listed_file_and_of_no_other():
    matches = [(path, it) for path in DIGESTS for it in described() if fnmatchcase(path, it)]
    assert {path for path, _ in matches} == DIGESTS.keys()
    assert {pattern for _, pattern in matches} == {*described()}


def test_every_path_that_the_code_names_is_listed():
    code = [*ROOT.glob("tests/**/*.py"), *ROOT.glob("benchmarks/**/*.py")]
    named = {path for file in code for path in re.findall(r'"(data/[\w./-]+)', file.read_text())}
    assert len(named) > 20
    assert [it for it in named if not any(path.startswith(it) for path in DIGESTS)] == []
