"""What a process says of itself."""

from typing import Literal

from pydantic import Field

from schemas.base import Output


class Health(Output):
    status: Literal["ok"] = Field(default="ok", description="The process answers.")
    version: str = Field(description="The version of cellfate.")
