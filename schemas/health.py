"""What a process says of itself."""

from typing import Literal

from pydantic import Field

from schemas.base import Output


class Health(Output):
    status: Literal["ok"] = Field(default="ok", description="The process answers.")
    version: str = Field(description="The version of cellfate.")


class Readiness(Output):
    status: Literal["ready"] = Field(default="ready", description="Jobs can be accepted.")
    workers: int = Field(description="The live workers. With none, jobs wait in the queue.")
    threads: int = Field(description="Their threads, added up.")
