"""The settings of a process, read from CELLFATE_ variables."""

import os
from functools import cached_property
from pathlib import Path

import platformdirs
from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from schemas.limits import Limits


def usable_cores() -> int:
    """The cores that this process may run on, or fewer where a container has a quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return cores
    return min(cores, -(-quota // period))


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="CELLFATE_", env_ignore_empty=True)

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("cellfate"))
    threads: int = Field(default_factory=usable_cores, gt=0)
    warm_up: bool = True

    @cached_property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})
