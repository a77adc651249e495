"""Plots. Each draws on the matplotlib axes ``ax``, or on new ones, and returns them."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from .. import _checks
from ..ansatz.ansatz import Ansatz, parametrisation_of, stack_of
from ..ansatz.kak import canonical_angles
from ..contraction.energy import energy_density
from ..noise.rates import Noise
from ..problem.reading import read_selection
from ..solver.budget import Budget
from ..solver.drive import drive
from ..solver.preparation.result import Preparation
from ..solver.result import Result
from ..solver.schedules.pruning import product_state
from ..states import quality
from . import diagram
from .critical import dimensions_by_charge

__all__ = [
    "angles",
    "convergence",
    "correlator",
    "entropy",
    "extrapolation",
    "fidelity",
    "network",
    "noise",
    "scan",
    "structure_factor",
    "tower",
]

_MOST_DRAWN_SITES = 1024


def network(
    ansatz: Ansatz, sites: Any = None, ax: Any = None, *, layer: int = 1, legend: bool = True
) -> Any:
    """Draw a network with the causal cone of some sites in colour, by default a central bond.

    A chain shows all its layers. A square lattice shows one ``layer`` from above: the large tiles
    are isometries, the small ones on top of them disentanglers, and those outside the cone are
    pale or hollow. The ``legend`` stands below the axes, so give a figure of your own
    ``layout="compressed"``.

    Example:
        >>> ax = tm.plot.network(tm.Ansatz("binary", layers=3), sites=[4, 5])
    """
    stack, layer = stack_of(ansatz), _checks.integer("layer", layer, most=ansatz.layers)
    geometry, shown = stack.network, ansatz.layers if ansatz.dimension == 1 else layer
    side = (4 // geometry.cell if geometry.cell < 4 else 1) * geometry.repeat(shown)
    middle = [(side // 2 - 1 + k,) + (side // 2 - 1,) * (ansatz.dimension - 1) for k in (0, 1)]
    if stack.outline:
        everywhere, side = stack.layer(1).sites, stack.outline.size[0] + 1
        middle = list(everywhere[max(0, len(everywhere) // 2 - 1) :][:2])
    if ansatz.dimension == 1 and side > _MOST_DRAWN_SITES:
        raise ValueError(
            f"{shown} layers span {side} sites, too many to draw. Use fewer layers or sites."
        )
    levels = [set(middle if sites is None else read_selection(sites, ansatz).sites)]
    for number in range(1, shown):
        cone = diagram.drawn_layer(stack, number).cone(levels[-1])
        levels.append({tensor.coarse for tensor in cone if tensor.coarse})
    ax = _axes(ax)
    if ansatz.dimension == 1:
        diagram.draw_chain(ax, stack, levels, side)
    else:
        diagram.draw_plane(ax, stack, levels[-1], layer)
    if ansatz.embedding and not ansatz.embedding.keeps_coordinates:
        ax.set_xlabel(f"{ax.get_xlabel()} of the network")
    if legend:
        diagram.add_legend(ax, geometry)
    return ax


def convergence(result: Result, ax: Any = None, **style: Any) -> Any:
    """Plot the error of a solve against its iterations; the energy if no exact one is known.

    Example:
        >>> result = tm.solve(tm.models.ising(), tm.Ansatz("binary", 1, 1), max_iterations=5)
        >>> ax = tm.plot.convergence(result)
    """
    _checks.instance("result", result, Result)
    energies = result.history.energy_density
    iterations = np.arange(1, len(energies) + 1)
    exact = None if result.error is None else result.model.exact_energy_density
    return _energies(_axes(ax), "iteration", iterations, energies, exact, style)


def scan(values: Sequence[float], results: Sequence[Result], ax: Any = None, **style: Any) -> Any:
    """Plot the errors along a scan; the energies if some exact ones are not known.

    Example:
        >>> fields, ansatz = [1.0, 1.5], tm.Ansatz("binary", 1, 1)
        >>> ax = tm.plot.scan(fields, tm.scan(tm.models.ising, fields, ansatz, max_iterations=5))
    """
    energies = np.array([result.energy_density for result in results])
    known = all(result.error is not None for result in results)
    exact = np.array([result.model.exact_energy_density for result in results]) if known else None
    # Values that are text become labels, in which matplotlib takes $ to begin a formula.
    places = [value.replace("$", r"\$") if isinstance(value, str) else value for value in values]
    return _energies(_axes(ax), "parameter", places, energies, exact, {"marker": "o", **style})


def noise(pruned: Sequence[Result], unpruned: Result, ax: Any = None, **style: Any) -> Any:
    """Plot errors against the rate ``two_qubit``; energies if no exact one is known.

    Args:
        pruned: The results of :func:`~pennylane_tmera.solve` for one model under several noises.
        unpruned: Its result without noise, which is drawn under each of them. So is the best
            product state, which sends no two-qubit gate.
        ax: The axes.
        **style: Passed to each line.

    Example:
        >>> model, ansatz = tm.models.ising(), tm.Ansatz("binary", 1, 1, 1)
        >>> noises = tm.Noise(two_qubit=1e-3), tm.Noise(two_qubit=1e-2)
        >>> pruned = [tm.solve(model, ansatz, noise=n, max_iterations=50) for n in noises]
        >>> len(tm.plot.noise(pruned, tm.solve(model, ansatz)).lines)
        3
    """
    _checks.instance("unpruned", unpruned, Result)
    machines = {rates: r for r in pruned if (rates := getattr(r, "noise", None))}
    if not machines or len(machines) < len(pruned):
        raise ValueError(
            "pruned must hold results of tm.solve(..., noise=), each for another noise."
        )
    noises, model = sorted(machines, key=lambda each: each.two_qubit), unpruned.model

    @cache
    def product(machine: Noise) -> float:
        schedule = product_state(model, unpruned.ansatz, machine)
        return drive(schedule, Budget()).results[0].energy_density

    lines = {
        "unpruned": [
            energy_density(model, unpruned.ansatz, unpruned.weights, noise=n) for n in noises
        ],
        "product state": [product(Noise(reset=n.reset, readout=n.readout)) for n in noises],
        "pruned": [machines[each].energy_density for each in noises],
    }
    ax, exact = _axes(ax), None if unpruned.error is None else model.exact_energy_density
    for label, energies in lines.items():
        line = {"marker": "o", "label": label, **style}
        _energies(
            ax, "two-qubit error", [n.two_qubit for n in noises], np.array(energies), exact, line
        )
    ax.set_xscale("log")
    ax.legend()
    return ax


def fidelity(results: Any, state: Any = None, ax: Any = None, **style: Any) -> Any:
    """Plot the fidelity against the CNOTs of the whole circuit.

    Args:
        results: A result of :func:`~pennylane_tmera.prepare`, which is drawn with the best circuit
            at each smaller budget that it tried. Or a list of results, with one point for each.
        state: The state to compare a list of results with. Those of
            :func:`~pennylane_tmera.solve` need it, since they have no fidelity of their own.
        ax: The axes.
        **style: Passed to the line.

    Example:
        >>> ax = tm.plot.fidelity(tm.prepare([1, 0, 0, 1]))
    """
    listed = [results] if isinstance(results, Preparation | Result) else results
    if not isinstance(listed, Sequence) or not listed:
        raise TypeError(
            "results must be a result of tm.prepare or tm.solve, or a list of one or more, got "
            f"{results!r:.60}."
        )
    points = [_cnots_and_fidelity(result, state) for result in listed]
    if isinstance(results, Preparation) and state is None:
        points += [stage for stage in results.stages if stage.cnots < results.cnots]
    ax = _axes(ax)
    ax.plot(*zip(*sorted(points)), **{"marker": "o", **style})
    ax.set(xlabel="CNOTs", ylabel="fidelity")
    return ax


def _cnots_and_fidelity(result: Any, state: Any) -> tuple[int, float]:
    if not isinstance(result, Preparation | Result):
        raise TypeError(
            f"results must come from tm.prepare or tm.solve, got {type(result).__name__}."
        )
    if state is not None:
        value = quality.fidelity(state, result.ansatz, result.weights)
    elif isinstance(result, Preparation):
        value = result.fidelity
    else:
        raise ValueError("A result of tm.solve has no fidelity. Pass the state to compare it with.")
    return result.cnots or 0, value


def angles(result: Result, ax: Any = None, **style: Any) -> Any:
    """Plot a histogram of the smallest XX, YY and ZZ angles that make a result's gates.

    Example:
        >>> result = tm.solve(tm.models.ising(), tm.Ansatz("binary", 1, 1), max_iterations=5)
        >>> ax = tm.plot.angles(result)
    """
    _checks.instance("result", result, Result)
    if not (parametrisation := parametrisation_of(result.ansatz)).layout.trotterized:
        raise ValueError("Full tensors have no two-qubit angles. Use a Trotterized result.")
    canonical = canonical_angles(np.asarray(parametrisation.matrices(result.weights)))
    ax = _axes(ax)
    ax.hist(canonical.ravel() / np.pi, **{"bins": np.linspace(-0.5, 0.5, 42), **style})
    ax.set(xlabel="two-qubit angle / π", ylabel="rotations")
    return ax


def correlator(
    distances: Sequence[float], values: Sequence[float], ax: Any = None, **style: Any
) -> Any:
    """Plot the size of a correlator on logarithmic axes, where a power law is a line.

    Example:
        >>> distances = np.array([1, 2, 4, 8])
        >>> ax = tm.plot.correlator(distances, distances**-0.25)
    """
    ax = _axes(ax)
    ax.loglog(distances, np.abs(values), **{"marker": "o", **style})
    ax.set(xlabel="distance", ylabel="|correlator|")
    return ax


def extrapolation(estimate: Any, ax: Any = None, **style: Any) -> Any:
    """Plot what was measured at each scale of the noise, and the parabola that leads to scale 0.

    Points that bend strongly, or level off, mean that the noise is too large to extrapolate.

    Example:
        >>> model, ansatz = tm.models.ising(), tm.Ansatz(layers=1, bond_qubits=1)
        >>> estimate = tm.measure(model, ansatz, ansatz.init(), "tmera.cone", mitigation="zne")
        >>> tm.plot.extrapolation(estimate).get_xlabel()
        'scale of the noise'
    """
    if not getattr(estimate, "scaled", None):
        raise ValueError("estimate must come from tm.measure(..., mitigation='zne').")
    scales, values, errors = np.transpose(estimate.scaled)
    ax, line = _axes(ax), np.linspace(0, scales[-1])
    fit = np.polynomial.Polynomial.fit(scales, values, len(scales) - 1)
    [curve] = ax.plot(line, fit(line), **style)
    ax.errorbar(scales, values, errors, fmt="o", color=curve.get_color(), label="folded")
    ax.errorbar(0, estimate.value, estimate.stderr, fmt="s", color="black", label="mitigated")
    if estimate.mitigation != ("zne",):
        ax.errorbar(1, estimate.raw.value, estimate.raw.stderr, fmt="x", color="grey", label="raw")
    ax.set(xlabel="scale of the noise", ylabel="measured value", xticks=[0, *scales])
    ax.legend()
    return ax


def entropy(
    lengths: Sequence[float],
    entropies: Sequence[float],
    ax: Any = None,
    *,
    ring: int | None = None,
    **style: Any,
) -> Any:
    """Plot the entropies of blocks against ln l, with the line (c/3)·ln l + b that fits them.

    On a ``ring`` of N sites, the chord (N/π)·sin(πl/N) takes the place of l.

    Example:
        >>> ax = tm.plot.entropy([2, 4, 8], np.log([2, 4, 8]) / 6)
        >>> ax.lines[-1].get_label()
        'c = 0.500'
    """
    x, y = np.asarray(lengths, float), np.asarray(entropies, float)
    size = np.inf if ring is None else _checks.integer("ring", ring, 2)
    if x.ndim != 1 or x.shape != y.shape or len(set(x)) < 2 or not ((x > 0) & (x < size)).all():
        raise ValueError(
            "lengths must be two or more different numbers above 0 and below ring, each with one "
            f"of the entropies, got {lengths!r} with {y.size} entropies."
        )
    x = np.log(x * np.sinc(x / size))
    slope, offset = np.polyfit(x, y, 1)
    [points] = (ax := _axes(ax)).plot(x, y, **{"marker": "o", "linestyle": "", **style})
    ends = np.array([x.min(), x.max()])
    ax.plot(ends, slope * ends + offset, color=points.get_color(), label=f"c = {3 * slope:.3f}")
    ax.set(xlabel="ln l" if ring is None else "ln of the chord", ylabel="entropy")
    ax.legend()
    return ax


def structure_factor(momenta: Any, values: Any, ax: Any = None, **style: Any) -> Any:
    """Plot a structure factor: as a curve on a chain, and in colour over a plane of momenta.

    Example:
        >>> ax = tm.plot.structure_factor([0, np.pi], [0.5, 2.0])
    """
    k, cutoff, ax = np.asarray(momenta) / np.pi, getattr(values, "cutoff", None), _axes(ax)
    label = "S(k)" if cutoff is None else f"S(k), up to distance {cutoff}"
    if k.shape == np.shape(values):
        ax.plot(k, np.asarray(values), **style)
        ax.set(xlabel="k / π", ylabel=label)
    else:
        points = ax.scatter(*k.reshape(-1, 2).T, c=np.ravel(values), **{"marker": "s", **style})
        ax.figure.colorbar(points, ax=ax, label=label)
        ax.set(xlabel="kx / π", ylabel="ky / π", aspect="equal")
    return ax


def tower(ansatz: Ansatz, weights: Any, count: int = 6, ax: Any = None, **style: Any) -> Any:
    """Plot the lowest scaling dimensions of each charge, side by side so that equal ones show.

    A U(1) symmetry shows the charges from −2 to 2. Without a symmetry there is one column.

    Example:
        >>> ansatz = tm.Ansatz("binary", 1, 1, scale_invariant=True, symmetry="z2")
        >>> result = tm.solve(tm.models.ising(), ansatz, max_iterations=30)
        >>> ax = tm.plot.tower(ansatz, result.weights, 3)
    """
    columns = dimensions_by_charge(ansatz, weights, count, most=2)
    ax = _axes(ax)
    for place, dimensions in enumerate(columns.values()):
        across = place + 0.6 * ((np.arange(len(dimensions)) + 0.5) / len(dimensions) - 0.5)
        ax.plot(across, dimensions, **{"marker": "o", "linestyle": "", **style})
    names = list(columns) if ansatz.symmetry else ["all"]
    ax.set(xticks=range(len(names)), xticklabels=names, xlim=(-0.5, len(names) - 0.5))
    ax.set(xlabel="charge", ylabel="scaling dimension")
    return ax


def _axes(ax: Any) -> Any:
    if ax is None:
        _, ax = _checks.require("matplotlib.pyplot", "plot").subplots(layout="constrained")
    return ax


def _energies(ax: Any, label: str, x: Any, energies: np.ndarray, exact: Any, style: dict) -> Any:
    ax.plot(x, energies if exact is None else abs(energies - exact), **style)
    ax.set(
        xlabel=label, ylabel="energy density" if exact is None else "error of the energy density"
    )
    ax.set_yscale("linear" if exact is None else "log")
    return ax
