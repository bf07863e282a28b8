"""What a process says of itself."""

from typing import Literal

from pydantic import Field

from schemas.base import Output


class Compiling(Output):
    """A kernel that is being compiled, as happens once after an install."""

    subject: str = Field(description="What it is for, in words.")
    progress: float = Field(description="From 0 to 1, estimated from its size and the time so far.")


class Health(Output):
    status: Literal["ok"] = Field(default="ok", description="The process answers.")
    version: str = Field(description="The version of cellfate.")
    compiling: Compiling | None = Field(
        default=None, description="What this process is compiling, if anything."
    )


class Readiness(Output):
    status: Literal["ready"] = Field(default="ready", description="Jobs can be accepted.")
    workers: int = Field(description="The live workers. With none, jobs wait in the queue.")
    threads: int = Field(description="Their threads, added up.")
