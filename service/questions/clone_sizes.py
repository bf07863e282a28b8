from cellfate._words import number
from core.clones.sizes import clone_sizes
from schemas.clones import CloneDistribution, CloneSizesRequest, CloneSizesResult
from service.catalogue import Computation
from service.views.results.clones import CLONE_SIZES_VIEWS


def headline(result: CloneDistribution) -> list[str]:
    return [
        f"{100 * result.survival[-1]:.3g}% of clones survive to t = {result.times[-1]:g}, "
        f"with a mean size of {number(result.mean_surviving[-1])}"
    ]


QUESTION = Computation(
    route="clone-sizes",
    tag="Experiments",
    request=CloneSizesRequest,
    result=CloneSizesResult,
    compute=clone_sizes,
    headline=headline,
    views=CLONE_SIZES_VIEWS,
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
