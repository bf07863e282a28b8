"""Clone sizes."""

from core.clones.sizes import clone_sizes
from service.http.router import Router

router = Router(tag="Experiments")

router.computation(
    "/v1/clone-sizes",
    clone_sizes,
    summary="Compute the sizes of a labelled cell's clone",
    description="The survival, mean and size distribution of one cell's clone in a tissue at its steady "
    "state, with no sampling. With `observed` counts, also their log-likelihood.",
    examples={
        "Mouse oesophagus": {
            "model": "single-progenitor",
            "start": "A",
            "times": [1, 3, 6, 12],
            "max_size": 20,
        },
        "Against made-up counts of clones with two cells or more": {
            "model": "single-progenitor",
            "start": "A",
            "times": [3],
            "max_size": 10,
            "observed": {
                "min_size": 2,
                "counts": [{"time": 3, "size": 2, "clones": 40}, {"time": 3, "size": 4, "clones": 12}],
            },
        },
    },
)
