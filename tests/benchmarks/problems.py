"""The models on which the search is measured, each with its best known energy."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import eigsh

import pennylane_tmera as tm


class Problem(NamedTuple):
    """A model, its energy per site, and the unit of its errors."""

    model: Any
    exact: float
    unit: float = 1.0

    def error(self, result):
        error = (result.energy_density - self.exact) / self.unit
        assert error > 0, f"{result.energy_density} lies below the best known energy"
        return error


def named(name, *arguments, **options):
    model = getattr(tm.models, name)(*arguments, **options)
    return Problem(model, model.exact_energy_density)


def dimerised():
    bond = tm.models.heisenberg().terms[(0,), (1,)]
    return Problem(tm.Model({(0, 1): bond, (1, 2): bond / 2}, cell=2), -0.388466)


def spinless():
    from pennylane import FermiA, FermiC

    density = (FermiC(0) * FermiA(0) - 0.5) * (FermiC(1) * FermiA(1) - 0.5)
    return Problem(tm.Model(density - FermiC(0) * FermiA(1) - FermiC(1) * FermiA(0)), -0.75)


def open_ising(sites):
    """The energies of its free fermions are the singular values of a bidiagonal matrix."""
    from pennylane import spin

    modes = np.linalg.svd(np.eye(sites) + np.eye(sites, k=1), compute_uv=False)
    return Problem(spin.transverse_ising("chain", [sites]), -modes.mean())


def hubbard_ring(sites, particles):
    """Return the ring with U = 4, and its energy per orbital by diagonalisation in its sector."""
    from pennylane import spin

    operator = spin.fermi_hubbard("chain", [sites], coulomb=4.0, boundary_condition=True)
    sector = [k for k in range(4**sites) if k.bit_count() == particles]
    matrix = operator.sparse_matrix(range(2 * sites))[sector][:, sector]
    [energy] = eigsh(matrix, 1, which="SA", v0=np.cos(np.arange(len(sector)) ** 2))[0]
    return Problem(tm.FiniteModel(operator, particles=particles), energy / (2 * sites))


def varbench(energy, kind, cells, periodic=True, **couplings):
    """Return a lattice of Wu et al., arXiv:2302.04919. Its errors are relative."""
    from pennylane import spin

    shape = "chain" if len(cells) == 1 else "square"
    operator = getattr(spin, kind)(shape, cells, boundary_condition=periodic, **couplings)
    per_site = energy / np.prod(cells)
    return Problem(operator, per_site, abs(per_site))


#: Each is built on demand, in the process that solves it.
PROBLEMS = {
    "Critical Ising": lambda: named("ising"),
    "Heisenberg": lambda: named("heisenberg"),
    "Dimerised Heisenberg, 1 and ½": dimerised,
    "Spinless fermions, V = 1": spinless,
    "Hubbard, U = 4": lambda: named("hubbard", 4.0),
    "Critical Potts": lambda: named("potts"),
    "Heisenberg ladder": lambda: named("heisenberg", lattice="ladder"),
    "Open Ising chain of 21": lambda: open_ising(21),
    "Open Ising chain of 37": lambda: open_ising(37),
    "Hubbard ring of 7, six particles": lambda: hubbard_ring(7, 6),
    "Ising ring of 32": lambda: varbench(-40.76003249, "transverse_ising", [32]),
    "Open Heisenberg chain of 200": lambda: varbench(-353.766222, "heisenberg", [200], False),
    "Heisenberg torus, 10 × 10": lambda: varbench(-268.62107, "heisenberg", [10, 10]),
    "J₁–J₂ torus, 6 × 6": lambda: varbench(
        -72.548590, "heisenberg", [6, 6], coupling=[[1.0] * 3, [0.5] * 3], neighbour_order=2
    ),
    "Ising torus, 6 × 6, field 3": lambda: varbench(-115.232707, "transverse_ising", [6, 6], h=3.0),
}
