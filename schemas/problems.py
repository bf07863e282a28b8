"""Errors as they are sent: RFC 9457 problem documents."""

from pydantic import BaseModel, Field

from schemas.faults import Fault


class Problem(BaseModel):
    """Why a request was not answered."""

    type: str = Field(default="about:blank", description="The status code says what kind of problem it is.")
    title: str = Field(description="The name of the status code.")
    status: int = Field(description="The HTTP status code.")
    detail: str = Field(description="What went wrong, in plain language.")
    errors: list[Fault] = Field(default=[], description="In a 422: each fault, and where it stands.")
