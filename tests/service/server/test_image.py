"""The image has each shared library that its wheels are linked to, as far as can be told without Docker."""

import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from tests.processes import ROOT

LAST_STAGE = (ROOT / "Dockerfile").read_text().rpartition("\nFROM ")[2]
# Debian's packages, and the libraries that they hold.
PACKAGES = {
    "libc6": r"ld-linux.*|lib(c|m|dl|rt|pthread|resolv|util)\.so\.\d",
    "libgcc-s1": r"libgcc_s\.so\.1",
    "libstdc++6": r"libstdc\+\+\.so\.6",
    "zlib1g": r"libz\.so\.1",
    "libexpat1": r"libexpat\.so\.1",
}
# apt and dpkg depend on these, so that even the slimmest Debian has them.
IN_THE_BASE_IMAGE = ["libc6", "libgcc-s1", "libstdc++6", "zlib1g"]
# Numba loads these only for its parallel loops, which no kernel has.
NEVER_LOADED = ("omppool.", "tbbpool.")


def installed_with(requirements, extras=()):
    for requirement in map(Requirement, requirements):
        if not requirement.marker or any(
            requirement.marker.evaluate({"extra": name}) for name in ("", *extras)
        ):
            yield requirement.name
            yield from installed_with(metadata.requires(requirement.name) or [], requirement.extras)


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("readelf"), reason="It needs Linux and readelf."
)
def test_the_image_has_every_library_that_a_wheel_needs():
    assert re.match(r"python:[\d.]+-slim\b", LAST_STAGE)
    names = set(
        installed_with(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    )
    files = [file for name in names for file in metadata.files(name) if re.search(r"\.so(\.|$)", file.name)]
    loaded = [file.locate() for file in files if not file.name.startswith(NEVER_LOADED)]
    listing = subprocess.run(
        ["readelf", "--dynamic", *loaded], capture_output=True, text=True, check=True
    ).stdout
    needed = set(re.findall(r"\(NEEDED\).*\[(.+)\]", listing)) - {file.name for file in files}
    assert "libc.so.6" in needed

    added = re.search(r"apt-get install((?: [\w.+-]+)+)", LAST_STAGE)[1].split()
    held = "|".join(PACKAGES[name] for name in (*IN_THE_BASE_IMAGE, *added) if not name.startswith("-"))
    assert [library for library in needed if not re.fullmatch(held, library)] == []
