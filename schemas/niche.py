"""A packed ring or mixed space, in which a clone is solved exactly."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, Discriminator, Field, Tag, ValidationInfo
from pydantic_core import ErrorDetails, InitErrorDetails

from schemas.base import WHOLE, Input, Output
from schemas.model import Name
from schemas.space import Side, Space, number_or_pair

NicheShape = Literal["ring", "mixed"]
_Space = TypeVar("_Space", bound=Space)
_SPACE = "A packed `ring` or `mixed` niche, such as a crypt. A clone's size is then its sites."


def _name_number_or_pair(value: Any) -> str:
    return "<text>" if isinstance(value, str) else number_or_pair(value)


class EstimatedSpace(Space):
    """As the `space` of `/v1/clone-sizes`, but `sites` may be the name of an estimate."""

    sites: Annotated[
        Annotated[Side, Tag("<number>")]
        | Annotated[Name, Tag("<text>")]
        | Annotated[tuple[Side, Side], Tag("<pair>")],
        Discriminator(_name_number_or_pair),
    ] = Field(description="Their number, or the name of an estimate that is `among` some numbers.")  # type: ignore[assignment]


def _is_a_niche(space: _Space) -> _Space:
    if space.shape == "sheet":
        raise ValueError(
            "Only a `ring` or a `mixed` niche is solved exactly. The `space` job simulates a sheet"
        )
    if not space.packed:
        raise ValueError(
            "Only a packed space is solved exactly: with `packed` true, each site holds one cell. The "
            "`space` job simulates a loose one"
        )
    return space


def _has_a_niche(parts: int, info: ValidationInfo) -> int:
    if "space" in info.data and info.data["space"] is None:
        raise ValueError("These are parts of a niche, so give its `space` too")
    return parts


NicheSpace = Annotated[Annotated[Space, AfterValidator(_is_a_niche)] | None, Field(description=_SPACE)]
EstimatedNicheSpace = Annotated[
    Annotated[EstimatedSpace, AfterValidator(_is_a_niche)] | None, Field(description=_SPACE)
]
# It stands after `space`.
Parts = Annotated[
    Annotated[int, Field(ge=2, le=10_000), WHOLE, AfterValidator(_has_a_niche)] | None,
    Field(
        description="With 8, all sizes are in eighths of the niche. Only a whole niche is scored as whole; "
        "the other sizes, side by side, share the other parts by their overlap."
    ),
]


class WellMixed(Input):
    """A simulation whose exact twin takes a niche, so that a user may well try one here."""

    @classmethod
    def _reword(cls, detail: ErrorDetails) -> InitErrorDetails:
        if detail["loc"] not in (("space",), ("parts",)):
            return super()._reword(detail)
        message = (
            f"This job simulates a well-mixed tissue, and takes no `{detail['loc'][0]}`. A niche is solved "
            "exactly by `clone-sizes` and `establishment`, and the `space` job simulates any space"
        )
        return super()._reword(detail | {"type": "value_error", "msg": message})


class Niche(Output):
    """Where the clone lives, and how it fares against its neighbours."""

    shape: NicheShape
    sites: int
    parts: int | None = Field(description="What the sizes are in; null for sites.")
    gain: float = Field(description="The rate at which one cell of the clone takes a neighbour's site.")
    loss: float = Field(description="The rate at which it loses its own, with no other of the clone near.")

    @property
    def whole(self) -> int:
        """The size of a clone that has every site."""
        return self.parts or self.sites
