"""How clones take over a niche."""

import numpy as np

from schemas.clones import CloneSizesResult
from service.views import style
from service.views.style import MODEL, Figure


def draw_fixed(result: CloneSizesResult, figure: Figure) -> None:
    style.require(result.fixed, "Give the niche as `space`.")
    fixed, scored = style.numbers(result.fixed or []), result.scored
    seen = style.numbers(scored.share if scored else result.survival)
    among = np.divide(fixed, seen, out=np.full(len(seen), np.nan), where=seen > 0)
    axes = figure.add_subplot(xlabel=style.time_label(result), ylabel="share that has the whole niche")
    handles = {
        f"{'scored' if scored else 'surviving'} clones": style.line(
            axes, result.times, among, color=MODEL, clip_on=False
        ),
        "all clones": style.line(
            axes, result.times, fixed, color=MODEL, linestyle="--", markerfacecolor="white", clip_on=False
        ),
    }
    axes.set(xlim=(0, None), ylim=(0, None))
    style.legend(axes, handles)
