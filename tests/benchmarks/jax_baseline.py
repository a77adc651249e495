"""Energy and gradient as a skilled JAX user would write them: jitted einsums in optimal order."""

import cotengra
import jax
import jax.numpy as jnp
import numpy as np
import opt_einsum

from pennylane_tmera.ansatz.ansatz import parametrisation_of
from pennylane_tmera.contraction.wiring import wire
from pennylane_tmera.geometry.cones import transition_chain
from pennylane_tmera.problem.placement import energy_observable

jax.config.update("jax_enable_x64", True)


def compiled(model, ansatz):
    """Return the jitted function from weights to the energy and its conjugated derivative."""
    layout, observable = parametrisation_of(ansatz).layout, energy_observable(model, ansatz)
    chain = transition_chain(layout.stack, tuple(observable))

    def energy(weights):
        tensors = {}
        for circuit, (keys, positions) in layout.batches.items():
            built = jax.vmap(lambda gates, c=circuit: multiply(c, gates))(weights[positions.T])
            tensors.update(zip(keys, built))
        states = {}
        for layer in reversed(range(len(chain))):
            states = {
                block: sum(descend(layout, layer, t, tensors, states) for t in maps) / len(maps)
                for block, maps in chain[layer].items()
            }
        return sum(jnp.vdot(h, states[block]).real for block, h in observable.items())

    return jax.jit(jax.value_and_grad(energy))


def multiply(circuit, gates):
    rows = tuple(slice(None) if q in circuit.inputs else 0 for q in range(circuit.qubits))
    start = np.zeros((2,) * circuit.qubits + (2 ** len(circuit.inputs),), complex)
    start[rows] = np.eye(start.shape[-1]).reshape(start[rows].shape)
    tensor = jnp.asarray(start)
    for gate, qubits in zip(gates, circuit.gates):
        tensor = jnp.tensordot(gate.reshape(2, 2, 2, 2), tensor, ((2, 3), qubits))
        tensor = jnp.moveaxis(tensor, (0, 1), qubits)
    return tensor


def descend(layout, layer, transition, tensors, states):
    mixed = layout.qubits[layer] > 0
    wiring = wire(transition.sites, transition.tensors, transition.inputs if mixed else ())
    legs = [leg for _, own in wiring.tensors for leg in own]
    traced = {x for x in legs if legs.count(x) == 1 and x >= wiring.inputs} - set(wiring.kept)

    def both(own):
        return [
            [opt_einsum.get_symbol(2 * x + side * (x not in traced)) for x in own]
            for side in (0, 1)
        ]

    arrays, labels = [], []
    for kind, own in wiring.tensors:
        shape = [2 ** layout.qubits[layer - (x >= wiring.inputs)] for x in own]
        tensor = tensors[layer, kind].reshape(shape)
        arrays += [tensor, tensor.conj()]
        labels += both(own)
    if mixed:
        arrays.append(states[transition.source])
        labels.append([x for side in both(range(wiring.inputs)) for x in side])
    output = "".join(x for side in both(wiring.kept) for x in side)
    equation = ",".join(map("".join, labels)) + "->" + output
    return opt_einsum.contract(equation, *arrays, optimize=path(equation, arrays), backend="jax")


_paths = {}


def path(equation, arrays):
    """Return the optimal order; for the largest 2D networks, the best of a long search."""
    key = equation, tuple(array.shape for array in arrays)
    if key not in _paths:
        search = "dp"
        if len(arrays) > 15:
            search = cotengra.HyperOptimizer(
                ["greedy"],
                max_repeats=8,
                reconf_opts={},
                minimize="combo",
                optlib="random",
                parallel=False,
            )
        _paths[key] = opt_einsum.contract_path(equation, *key[1], shapes=True, optimize=search)[0]
    return _paths[key]
