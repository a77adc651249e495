"""The preconditioner: the inverse of a cheap estimate of how far a step moves the state.

Turning a gate by K moves the state by tr(ρK†K), with ρ the state of its qubits just before it.
Higher layers have fewer tensors per site, and so weigh less. A damping δ keeps unoccupied
directions from running away.

With p_i the eigenvalues of ρ for a shared gate of layer τ, each entry of K in that eigenbasis is
divided by 2^(1−τ) [(p_i + p_j)/2 + δ], where δ is a fixed share of the gradient's norm. Gates given
by angles use the same metric, pulled back to those. It takes one evaluation to build, and is
renewed every 5 iterations, and every 25 after the first 100.
"""

import numpy as np

from ..._algebra import dagger
from ...ansatz.parametrisation import Gates, Parametrisation, Weights
from ...optimize.lbfgs import Preconditioner

#: What each layer weighs relative to the one below.
_LAYER_WEIGHT = 0.5
#: Below this weight, rounding errors in a layer's gradient would be amplified into steps.
_LEAST_WEIGHT = 1e-5


def preconditioner(
    parametrisation: Parametrisation,
    weights: Weights,
    norm_derivatives: Gates,
    damping: float,
    stiffness: float,
) -> Preconditioner:
    """Return the inverse metric.

    Args:
        parametrisation: The states, and how their weights stand for gates.
        weights: The point.
        norm_derivatives: A multiple of u·ρ for each gate.
        damping: The δ above.
        stiffness: A curvature that every gate has alike, whatever its layer.
    """
    layout, gates = parametrisation.layout, parametrisation.matrices(weights)
    # A tensor with weights of its own stands for one place, and a shared one for all of them.
    layers = layout.per_gate(lambda key, _: key[0])
    bottom = 1 / layout.coverage[layers == layers[0]].max()
    layer_weights = np.maximum(_LAYER_WEIGHT ** (layers - 1.0), _LEAST_WEIGHT)
    share = (layer_weights * bottom * layout.coverage)[:, None, None]
    floor = share * damping * np.sqrt(bottom) + stiffness * bottom
    stacks = map(parametrisation.arrays, (gates, norm_derivatives))
    states = parametrisation.weights(list(map(_states, *stacks)))
    return parametrisation.inverse_metric(weights, states, share, floor)


def _states(gates: np.ndarray, norm_derivatives: np.ndarray) -> np.ndarray:
    """Return the ρ of each gate, or zeros if no cone holds it."""
    states = dagger(gates) @ norm_derivatives
    traces = np.trace(states, axis1=-2, axis2=-1).real[..., None, None]
    return states / np.where(traces > 0, traces, 1)
