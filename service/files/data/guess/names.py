"""What a header may be the name of, where no word of `words` settles it."""

import re

from service.files.data.cells.numbers import is_number
from service.files.data.cells.sheet import Cell, as_text
from service.files.data.cells.words import bare_words, folded, meaning

_NAMES_ONE = re.compile(r"\d|\b(?:mouse|animal)\b")
_REPLICATE = re.compile(r"(?:m|mouse|animal|rat|rep|replicate|r|y|sample|well|exp|patient|donor)? ?\d+")
_OF_CLONES = re.compile(
    r"\b(?:(?:supra ?)?basal|clones?|clonal|eighths|octants|(?:six|ten|twelf|sixteen)ths)\b"
)
_MEASURE = re.compile(r"\b(?:(?:supra ?)?basal|cells|area|counts?|clones|size|intensity|nuclei|diameter)\b")
_GENOTYPES = {
    "a control": "wt|wild ?type|control|ctrl|untreated|vehicle",
    "a mutant": "mutant|mut",
    "a knock-out": "c?ko|knock ?out",
    "a heterozygote": "het",
    "a homozygote": "hom",
    "a treatment": "treated",
}
_GENOTYPE = re.compile(rf"\b(?:{'|'.join(_GENOTYPES.values())})\b")
_STATISTICS = ("mean", "average", "value", "sd", "stdev", "std", "sem", "se", "n")


def names_a_column(cell: Cell | None) -> bool:
    """As 'm1' and '3 days' do."""
    is_free_text = isinstance(cell, str) and not is_number(cell) and not meaning(cell)
    return is_free_text and bool(_NAMES_ONE.search(folded(str(cell))))


def is_replicate(cell: Cell) -> bool:
    return bool(_REPLICATE.fullmatch(bare_words(as_text(cell))))


def is_statistic(cell: Cell) -> bool:
    return bare_words(as_text(cell)) in _STATISTICS


def is_measure(cell: Cell) -> bool:
    """As 'Suprabasal cells' is, and 'm1' is not."""
    return bool(_MEASURE.search(bare_words(as_text(cell)))) and not _NAMES_ONE.search(folded(as_text(cell)))


def speaks_of_clones(text: str) -> bool:
    return bool(_OF_CLONES.search(bare_words(text)))


def genotype_in(cell: Cell) -> str | None:
    """The first that it speaks of, by one name for all its spellings."""
    match = _GENOTYPE.search(re.sub(r"[\W_]+", " ", folded(as_text(cell))))
    return match and next(name for name, words in _GENOTYPES.items() if re.fullmatch(words, match[0]))


def is_genotype(cell: Cell) -> bool:
    return bool(_GENOTYPE.fullmatch(bare_words(as_text(cell))))
