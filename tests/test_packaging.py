import re
import tomllib
from fnmatch import fnmatch
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_a_wheel_gets_every_file_that_the_service_reads():
    patterns = PROJECT["tool"]["setuptools"]["package-data"]["service"]
    files = [
        path
        for path in (ROOT / "service").rglob("*")
        if path.is_file() and path.suffix not in (".py", ".pyc")
    ]
    assert files
    for path in files:
        assert any(fnmatch(path.relative_to(ROOT / "service").as_posix(), pattern) for pattern in patterns), (
            path
        )


def test_every_dependency_is_pinned_within_its_range():
    lines = re.findall(r"(?m)^(\S+)==(\S+)$", (ROOT / "constraints.txt").read_text())
    pins = {canonicalize_name(name): version for name, version in lines}
    project = PROJECT["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier
