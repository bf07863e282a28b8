"""Standard errors from Fisher's information, and the options that make them least."""

import math
from itertools import combinations_with_replacement

import numpy as np

from core.arrays import Floats, Ints
from core.budget import checkpoint

# With a unit diagonal: an eigenvalue that counts as 0, and the share of an estimate that may lie along such.
_NULL, _STRAY = 1e-11, 1e-8
# An estimate is not seen if, even with the others known, its standard error is this many times its range.
_UNSEEN = 1e6
# The most numbers in the matrices of all combinations, if each is to be tried.
_ALL_TRIED = 200_000
_STARTS = 8


def _seen(informations: Floats, ranges: Floats) -> Floats:
    """Without the rows that are only rounding."""
    is_seen = informations.diagonal(axis1=-2, axis2=-1) ** -0.5 < _UNSEEN * ranges
    return np.where(is_seen[..., None] & is_seen[..., None, :], informations, 0.0)


def _spectrum(informations: Floats, ranges: Floats) -> tuple[Floats, Floats, Floats]:
    """The scales that give a unit diagonal, then the eigenvalues, and the eigenvectors' squares."""
    informations = _seen(informations, ranges)
    diagonal = informations.diagonal(axis1=-2, axis2=-1)
    scales = np.where(diagonal > 0, diagonal**-0.5, _UNSEEN * ranges)
    eigenvalues, eigenvectors = np.linalg.eigh(informations * scales[..., None] * scales[..., None, :])
    return scales, eigenvalues, eigenvectors**2


def standard_errors(informations: Floats, ranges: Floats) -> Floats:
    """Of one matrix or a stack. Infinite for an estimate that has a part in a null vector."""
    scales, eigenvalues, shares = _spectrum(informations, ranges)
    is_null = (eigenvalues < _NULL)[..., None, :]
    variances = np.where(is_null, 0.0, shares / eigenvalues[..., None, :]).sum(axis=-1)
    return np.where((shares * is_null).sum(axis=-1) > _STRAY, np.inf, scales * np.sqrt(variances))


class Chooser:
    """By the variance of the estimate `target`, or else by the determinant: c- or D-optimality."""

    def __init__(self, known: Floats, options: Floats, ranges: Floats, target: int | None) -> None:
        whole = _seen(known + options.max(axis=0), ranges).diagonal()
        scales = np.where(whole > 0, whole**-0.5, 0.0)
        square, self._target = np.outer(scales, scales), target
        # With a trace of information on everything, to fix one more direction outweighs all else.
        self._known, self._options = known * square + _NULL * np.eye(len(known)), options * square

    def _losses(self, informations: Floats) -> Floats:
        checkpoint()
        if self._target is None:
            return np.asarray(-np.linalg.slogdet(informations)[1])
        return np.asarray(np.log(np.abs(np.linalg.inv(informations)[..., self._target, self._target])))

    def best(self, count: int) -> tuple[Ints, bool]:
        """The indices of the options, and whether all combinations were tried."""
        size = len(self._options)
        if count == 1 or math.comb(size + count - 1, count) * (self._known.size + count) <= _ALL_TRIED:
            every = np.array(list(combinations_with_replacement(range(size), count)))
            totals = sum((self._options[column] for column in every.T), self._known)
            return every[self._losses(totals).argmin()], True
        firsts = {int(self._losses(self._known + self._options).argmin())}
        firsts |= set(np.linspace(0, size - 1, _STARTS - 1).astype(int).tolist())
        return np.sort(min((self._exchanged(own, count) for own in sorted(firsts)), key=self._loss)), False

    def _loss(self, chosen: Ints) -> float:
        return float(self._losses(self._known + self._options[chosen].sum(axis=0)))

    def _addition(self, chosen: Ints) -> Ints:
        losses = self._losses(self._known + self._options[chosen].sum(axis=0) + self._options)
        return np.append(chosen, losses.argmin())

    def _exchanged(self, first: int, count: int) -> Ints:
        """Adds the best option until there are enough, then swaps one at a time: Fedorov's exchange."""
        chosen = np.array([first])
        while len(chosen) < count:
            chosen = self._addition(chosen)
        while True:
            swaps = (self._addition(np.delete(chosen, at)) for at in np.unique(chosen, return_index=True)[1])
            if not self._loss(swapped := min(swaps, key=self._loss)) < self._loss(chosen) - 1e-9:
                return chosen
            chosen = swapped
