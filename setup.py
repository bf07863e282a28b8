"""A wheel has the internal packages inside `cellfate`. All else is in pyproject.toml.

At the top of site-packages they would hide a user's own `service/` or `schemas/` folder that has no
__init__.py, and clash with any other distribution that uses those names.

It also takes the kernels of the cache that WHEEL_CACHE_DIR names. They suit one kind of processor, Python and
Numba, and are passed over elsewhere, so the wheel is still one for any platform.
"""

import os
import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildInside(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            inside = Path(self.build_lib, "cellfate", "_internal")
            shutil.rmtree(inside, ignore_errors=True)
            inside.mkdir()
            for package in ("core", "schemas", "service"):
                Path(self.build_lib, package).rename(inside / package)
            if cache := os.environ.get("WHEEL_CACHE_DIR"):
                compiled = inside / "core" / "kernels" / "compiled"
                shutil.copytree(Path(cache, "kernels"), compiled, ignore=shutil.ignore_patterns("*.lock"))


setup(cmdclass={"build_py": BuildInside})
