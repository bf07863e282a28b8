"""The paper's closed form for the stability of three states (its Appendix A, with b_Q corrected)."""

import numpy as np

from core.arrays import Floats
from core.model.kinetics import Growth
from schemas.conditions import Check, ThreeStateTerms, Witness


def three_state_terms(matrix: Floats, eta: Floats, growth: Growth, rho: float) -> ThreeStateTerms:
    """b_Q,i = -p1 f_i - p2 sum_j w_j (v_j - v_i) / (v . w), for the coefficients p1 and p2 of A."""
    v, w = growth.left, growth.right
    p1 = -np.trace(matrix)
    p2 = (p1**2 - np.trace(matrix @ matrix)) / 2
    f = matrix.sum(axis=0) + p1
    b = -p1 * f - p2 * (1 - v * w.sum() / (v @ w))
    if (b <= 0).all():
        detail = "b_Q <= 0, so feedback with every eta_i <= 0 is stable at any strength."
        check = Check(holds=True, basis="numerical", detail=detail)
    else:
        detail = "An entry of b_Q is positive, so feedback of the right sign can still be too strong."
        witness = Witness(rho=rho, rate=None, processes=[], value=b.max())
        check = Check(holds=False, basis="numerical", detail=detail, witness=witness)
    return ThreeStateTerms(
        f=f.tolist(),
        a_q=np.outer(f, np.ones(3)).tolist(),
        b_q=b.tolist(),
        c_q=p1 * p2,
        q=(f @ eta) * eta.sum() + b @ eta + p1 * p2,
        any_strength=check,
    )
