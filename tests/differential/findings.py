"""What the judge can find."""

from dataclasses import dataclass

# Worth counting, but the product claimed nothing that is false.
MISSED = "missed, and not called complete"
COMPLETE_DIFFERS = "`complete` differs in a variant"
OTHER_END = "`dynamic`, with another end that `outcomes` lists"
INCONCLUSIVE = "outcome that the integration could not judge"
CONFIRMED = "outcome that the integration confirmed"
NOTES = (MISSED, COMPLETE_DIFFERS, OTHER_END, INCONCLUSIVE, CONFIRMED)


@dataclass(frozen=True)
class Finding:
    kind: str
    detail: str

    @property
    def fails(self):
        return self.kind not in NOTES
