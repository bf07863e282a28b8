"""The settings of a process, read from CELLFATE_ variables."""

import os
import re
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

import platformdirs
from pydantic import BeforeValidator, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from schemas.faults import Fault, InvalidInput
from schemas.limits import Limits


def usable_cores() -> int:
    """The cores that this process may run on, or fewer where a container has a quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return cores
    return min(cores, -(-quota // period))


def _split(value: object) -> object:
    if not isinstance(value, str):
        return value
    if items := [item.strip() for item in value.split(",") if item.strip()]:
        return items
    raise ValueError("The list has only commas and spaces")


_COMMA_SEPARATED = BeforeValidator(_split)


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="CELLFATE_", env_ignore_empty=True)

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("cellfate"))
    database_url: SecretStr | None = None
    threads: int = Field(default_factory=usable_cores, gt=0)
    api_keys: Annotated[list[SecretStr], NoDecode, _COMMA_SEPARATED] = []
    allowed_hosts: Annotated[list[str], NoDecode, _COMMA_SEPARATED] = []
    keep_results_days: float = Field(default=30, gt=0)
    worker_timeout_seconds: float = Field(default=10, ge=1, le=3600)
    # The first two crashes may be another job's doing, so a job is never failed for those.
    max_crashes: int = Field(default=4, ge=3)
    save_seconds: float = Field(default=5, gt=0)
    warm_up: bool = True
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    @field_validator("database_url")
    @classmethod
    def _is_postgresql(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not re.match(r"postgres(ql)?(\+psycopg)?://", url.get_secret_value()):
            raise ValueError("It should read postgresql://user:password@host:5432/database")
        return url

    @cached_property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})


def read_settings() -> Settings:
    """Raises `InvalidInput`, with the variables' names."""
    try:
        return Settings()
    except ValidationError as error:
        causes = ((fault["loc"][0], fault["msg"].removeprefix("Value error, ")) for fault in error.errors())
        faults = (
            Fault(pointer="", detail=f"CELLFATE_{str(name).upper()}: {cause}.") for name, cause in causes
        )
        raise InvalidInput(faults) from None
