"""Where cells live, when a tissue is not well mixed."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from schemas.base import WHOLE, Input, NonNegative
from schemas.model import Name

Side = Annotated[int, Field(ge=1, le=10**15), WHOLE]
Place = Annotated[int, Field(ge=0, le=10**15), WHOLE]


def number_or_pair(value: Any) -> str:
    return "<pair>" if isinstance(value, list | tuple) else "<number>"


class Space(Input):
    """Sites side by side. Packed, each holds one self-renewing cell; loose, each is a small tissue."""

    shape: Literal["ring", "sheet", "mixed"] = Field(
        description="A `ring`, as of a crypt's stem cells; a hexagonal `sheet` with joined edges, as of a "
        "basal layer; or `mixed`, where each site neighbours all others."
    )
    sites: Annotated[
        Annotated[Side, Tag("<number>")] | Annotated[tuple[Side, Side], Tag("<pair>")],
        Discriminator(number_or_pair),
    ] = Field(description="Their number, or `[width, height]` for a sheet.")
    packed: StrictBool = Field(
        default=False, description="Whether each site holds one cell, which only a neighbour can replace."
    )
    reach: Place = Field(
        default=0,
        description="If loose: a formula sees densities averaged over the sites within these steps.",
    )
    moves: dict[Name, NonNegative] = Field(
        default={},
        description="If loose: by state, the rate at which each cell or molecule hops to a random neighbour.",
    )

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        if self.shape == "sheet" and not isinstance(self.sites, tuple):
            raise ValueError("The `sites` of a sheet are `[width, height]`")
        if self.shape != "sheet" and isinstance(self.sites, tuple):
            raise ValueError(f"The `sites` of a {self.shape} space are one number")
        if self.packed and (self.reach or self.moves):
            raise ValueError(
                "`reach` and `moves` belong to a loose space. In a packed one, cells sense no crowding, and "
                "move only by replacing a neighbour"
            )
        return self


class Region(Input):
    """The sites within some steps of one."""

    centre: Annotated[
        Annotated[Place, Tag("<number>")] | Annotated[tuple[Place, Place], Tag("<pair>")],
        Discriminator(number_or_pair),
    ] = Field(description="A site, counted from 0: its number, or `[column, row]` on a sheet.")
    radius: NonNegative = Field(description="In steps from site to site. With 0 it is the centre alone.")
