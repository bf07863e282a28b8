"""What a user should know about a valid model."""

from core.model.tissue import Tissue


def model_warnings(tissue: Tissue) -> list[str]:
    return [
        f"The definition {name!r} uses rho, which differs between cell types, so results do not report it."
        for name in tissue.model.definitions
        if name not in tissue.definitions
    ]
