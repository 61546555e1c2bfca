"""docs/licences.md names every pinned package under the licence that the package states."""

import json
import re
from importlib import metadata

from packaging.requirements import Requirement

from manual import DOCS, ROOT

#: Where the page was made. Another Python is given other versions, whose metadata may differ.
PLATFORM = {"python_full_version": "3.11.2", "sys_platform": "linux"}
#: The names of older metadata, as the page spells them.
SPELLINGS = {
    "New BSD": "BSD-3-Clause",
    "ISC License": "ISC",
    "MIT License": "MIT",
    "BSD License": "BSD",
    "GNU Lesser General Public License v3 (LGPLv3)": "LGPL-3.0",
    "Python Software Foundation License": "PSF",
    "The Unlicense (Unlicense)": "Unlicense",
}


def listed(heading):
    section = (DOCS / "licences.md").read_text().partition(f"## {heading}\n")[2].split("\n## ")[0]
    rows = re.findall(r"^\| (.+) \| (.+) \|$", section, re.MULTILINE)[1:]
    return {name: licence for licence, names in rows for name in names.split(", ")}


def pinned():
    pins = map(Requirement, (ROOT / "requirements.txt").read_text().splitlines())
    return [pin for pin in pins if not pin.marker or pin.marker.evaluate(PLATFORM)]


def stated(package):
    """Older metadata has a name, or else the whole text and a classifier."""
    licence = package.get("License-Expression") or package.get("License")
    if not licence or "\n" in licence:
        (licence,) = (
            it.rpartition(":: ")[2] for it in package.get_all("Classifier") if "License ::" in it
        )
    return SPELLINGS.get(licence, licence)


def test_the_python_packages_are_those_that_are_pinned():
    assert listed("Python packages").keys() == {pin.name for pin in pinned()}


def test_each_installed_package_states_the_licence_that_is_listed():
    page, found = listed("Python packages"), {}
    for pin in pinned():
        for package in metadata.distributions(name=pin.name):
            if pin.specifier.contains(package.version):
                found[pin.name] = stated(package.metadata)
    assert len(found) > 50
    assert found == {name: page.get(name) for name in found}


def test_the_npm_packages_are_those_that_are_locked():
    lock = json.loads((ROOT / "service/gravbank/web/package-lock.json").read_text())
    assert listed("The web page") == {
        path.rpartition("node_modules/")[2]: package["license"].strip("()")
        for path, package in lock["packages"].items()
        if path and not package.get("dev") and not package.get("optional")
    }
