"""The paper's proposed penalty on large two-qubit angles."""

import numpy as np

from ...ansatz.kak import angle_derivatives, canonical_factors


def mean_square_angle(gates: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the mean square of the gates' canonical angles, and its derivative by each gate.

    The sum of squares is smooth even where the angles are degenerate.
    """
    before, angles, _ = canonical_factors(gates)
    return float(np.mean(angles**2)), angle_derivatives(gates, before, 2 * angles / angles.size)
