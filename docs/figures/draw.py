"""Draws the manual's diagrams beside this file: ``python docs/figures/draw.py``.

The plots of measured data come from ``tests/benchmarks``.
"""

from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle

import pennylane_tmera as tm
from pennylane_tmera.analysis.diagram import DISENTANGLER, ISOMETRY

CENTRED = {"ha": "center", "va": "center"}
GREY = "#777777"


@contextmanager
def figure(name, height, columns=1, frame=True, width=7.5, **grid):
    canvas = Figure(figsize=(width, height), layout="constrained")
    yield canvas.subplots(1, columns, **grid)
    for ax in () if frame else canvas.axes:
        ax.set_axis_off()
    canvas.savefig(Path(__file__).with_name(f"{name}.png"), dpi=120)


def arrow(ax, start, end, colour="black", bend=0.0, gap=0):
    style = {"arrowstyle": "-|>", "mutation_scale": 14, "connectionstyle": f"arc3,rad={bend}"}
    ax.add_patch(FancyArrowPatch(start, end, color=colour, shrinkA=gap, shrinkB=gap, **style))


def box(ax, x, wires, colour, label="", width=0.7):
    """Draw a gate on neighbouring wires, which are numbered from the top."""
    corner, height = (x - width / 2, -max(wires) - 0.32), np.ptp(wires) + 0.64
    ax.add_patch(Rectangle(corner, width, height, color=colour, zorder=2))
    ax.text(x, -np.mean(wires), label, color="white", **CENTRED)


def networks():
    with figure("network", 3.3) as ax:
        tm.plot.network(tm.Ansatz("modified-binary", layers=3), ax=ax)
    with figure("chains", 2.6, 2) as axes:
        for ax, name in zip(axes, ("binary", "ternary")):
            tm.plot.network(tm.Ansatz(name, layers=2), ax=ax, legend=False)
    with figure("planes", 5.2, 2) as axes:
        for ax, name in zip(axes, ("square-2x2", "square-3x3")):
            tm.plot.network(tm.Ansatz(name, layers=1, bond_qubits=1), ax=ax)
    with figure("cone", 3.6) as ax:
        tm.plot.network(tm.Ansatz("binary", layers=4), sites=[26, 27, 28], ax=ax)


def plaquettes():
    """Unit cells, with the order in which the disentanglers act."""
    with figure("plaquettes", 2.8, 3, frame=False) as axes:
        for ax, (scale, cell) in zip(axes, [(2, 1), (3, 1), (2, 2)]):
            network = tm.plaquettes(scale, cell)
            for sites in network.isometries:
                corner, side = np.subtract(sites[0], 0.1), scale - 0.8
                ax.add_patch(Rectangle(corner, side, side, color=ISOMETRY))
            for number, sites in enumerate(network.disentanglers, 1):
                ax.add_patch(Rectangle(np.add(sites[0], 0.17), 0.66, 0.66, color=DISENTANGLER))
                ax.text(*np.add(sites[0], 0.5), number, color="white", **CENTRED)
            ax.plot(*np.indices((network.period + 1,) * 2).reshape(2, -1), "k.")
            ax.set(aspect="equal", title=f"plaquettes({scale}, {cell})")


def tensor():
    """An isometry as a brick wall, and one of its gates as rotations."""
    with figure("tensor", 2.4, 2, frame=False, width_ratios=(1, 1.1)) as (wall, gate):
        wall.hlines(-np.arange(4), 0, 5.4, color=GREY, zorder=1)
        for wire in range(4):
            wall.text(-0.1, -wire, "input" if wire % 2 else r"$|0\rangle$", ha="right", va="center")
        for step, x in enumerate((0.9, 3.3), 1):
            for offset, wires in (0, (0, 1)), (0, (2, 3)), (1, (1, 2)):
                box(wall, x + offset, wires, ISOMETRY, "$u$")
            wall.text(x + 0.5, -3.75, f"step {step}", **CENTRED)
        for site, y in enumerate((-0.5, -2.5), 1):
            wall.text(5.4, y, f"site {site}", va="center")
        wall.set(xlim=(-1.2, 6.8), ylim=(-4, 0.5), title="An isometry with q = 2 and t = 2")
        gate.hlines([-1, -2], 0, 6, color=GREY, zorder=1)
        for x, label in enumerate(("XX", "YY", "ZZ"), 2):
            box(gate, x, (1, 2), ISOMETRY, label, width=0.8)
        for x, wire in (1, 1), (1, 2), (5, 1), (5, 2):
            box(gate, x - 0.1 * np.sign(3 - x), (wire,), GREY, "R")
        gate.text(3, -3.2, "3 Ising angles, and 3 angles in each R", **CENTRED)
        gate.set(xlim=(-0.2, 6.2), ylim=(-4, 0.5), title="One gate $u$ in the CAN form")


def register():
    """The gates and resets that ``tm.CausalCone`` really makes."""
    ansatz, sites = tm.Ansatz("binary", layers=3, bond_qubits=1), [4, 5]
    weights, wires = ansatz.init(), range(tm.CausalCone.num_wires_needed(ansatz, sites))
    operations = tm.CausalCone(weights, ansatz, sites, wires).decomposition()
    with figure("register", 2.2, frame=False) as ax:
        ax.hlines(-np.array(wires), -1, len(operations), color=GREY, zorder=1)
        for wire in wires:
            ax.text(-1.1, -wire, r"$|0\rangle$", ha="right", va="center")
        for x, operation in enumerate(operations):
            ys = -np.array(operation.wires)
            if len(ys) == 1:
                ax.text(x, ys[0], r"$|0\rangle$", size=8, bbox={"fc": "white", "pad": 2}, **CENTRED)
                continue
            index = np.abs(weights - operation.matrix()).sum(axis=(1, 2)).argmin()
            layer, kind = divmod(index, 2)
            ax.plot([x, x], ys, "s-", color=(ISOMETRY, DISENTANGLER)[kind], lw=3, ms=10)
            ax.text(x, 0.65, layer + 1, **CENTRED)
        ax.text(-1.1, 0.65, "layer", ha="right", va="center")
        ax.set(xlim=(-2.8, len(operations)), ylim=(0.5 - len(wires), 1))


def chain():
    """The transition chains of two networks, over one layer."""
    chains = {
        "binary": (["3 sites"], [(0, 0, "L", 0.4), (0, 0, "R", -0.4)]),
        "modified-binary": (
            ["even bond", "odd bond"],
            [(0, 0, "C", 0.2), (1, 0, "o", 0.1), (0, 1, "L", -0.25), (0, 1, "R", 0.25)],
        ),
    }
    with figure("chain", 2.7, 2, frame=False, width_ratios=(2, 3)) as axes:
        for ax, (name, (classes, maps)) in zip(axes, chains.items()):
            for y, level in (1, "level τ"), (0, "level τ − 1"):
                ax.text(-0.42, y, level, ha="right", va="center", color=GREY)
                for x, label in enumerate(classes):
                    ax.text(x, y, label, bbox={"boxstyle": "round", "fc": "#fdeec3"}, **CENTRED)
            for source, target, label, bend in maps:
                start, end = np.array([source, 0.89]), np.array([target, 0.11])
                arrow(ax, start, end, DISENTANGLER if target else ISOMETRY, bend)
                along = 0.15 if label == "o" else 0.5
                bulge = bend * np.array([-0.4, (source - target) / 2])
                blank = {"fc": "white", "ec": "none", "pad": 1}
                place = start + along * (end - start) + bulge
                ax.text(*place, f"$U_{label}$", bbox=blank, **CENTRED)
            ax.set(xlim=(-1, len(classes) - 0.5), ylim=(-0.15, 1.15), title=name)


def shift():
    """The parameter-shift rule on the energy as a function of one angle."""

    def energy(angle):
        return np.cos(angle - 2.1)

    with figure("shift", 2.4, width=6) as ax:
        angles, ends = np.linspace(-2.6, 2.6), np.array([-np.pi / 2, np.pi / 2])
        ax.plot(angles, energy(angles), color=ISOMETRY)
        ax.plot(ends, energy(ends), "o", color=DISENTANGLER, label="the two measured energies")
        slope, near = (energy(ends[1]) - energy(ends[0])) / 2, np.array([-0.9, 0.9])
        ax.plot(near, energy(0) + slope * near, "k--", label="slope: half their difference")
        ax.set(xticks=[ends[0], 0, ends[1]], xticklabels=["θ − π/2", "θ", "θ + π/2"])
        ax.set(yticks=[], ylabel="energy")
        ax.legend(frameon=False, loc="upper left")


def manifold():
    """One Riemannian step, with a circle for the unitary group."""
    with figure("manifold", 2.3, frame=False, width=6) as ax:
        arc = np.linspace(-0.75, 1.05)
        ax.plot(np.sin(arc), np.cos(arc), color=ISOMETRY, lw=2)
        ax.plot([-0.6, 0.9], [1, 1], ":", color=GREY)
        ax.plot([0.65, 0.65], [1, 1.3], ":", color=GREY)
        ax.plot([0, np.sin(0.65)], [1, np.cos(0.65)], "ko", zorder=3)
        arrow(ax, (0, 1), (0.65, 1.3), GREY)
        arrow(ax, (0, 1), (0.65, 1), DISENTANGLER)
        arrow(ax, (0.65, 1), (np.sin(0.65), np.cos(0.65)), bend=-0.3, gap=4)
        ax.text(0, 0.92, "$u$", **CENTRED)
        ax.text(0.68, 1.3, "$-d$, which leaves the group", va="center")
        ax.text(0.68, 1.06, "$-g$, its tangent part", va="center", color=DISENTANGLER)
        ax.text(0.68, 0.81, "the next gate", va="center")
        ax.text(-0.57, 0.72, "unitary matrices", color=ISOMETRY)
        ax.set(xlim=(-0.8, 1.6), ylim=(0.48, 1.38), aspect="equal")


def scaling():
    """How a repeated layer shrinks the operators of the critical Ising chain."""
    with figure("scaling", 2.6, width=6) as ax:
        layers = np.arange(7)
        operators = {"identity, Δ = 0": 0, "spin, Δ = 1/8": 1 / 8, "energy, Δ = 1": 1}
        for label, dimension in operators.items():
            ax.semilogy(layers, 2.0 ** (-dimension * layers), "o-", label=label)
        ax.set(xlabel="layers ascended", ylabel="size of the operator")
        ax.legend(frameon=False)


def grover():
    """Powers of the Grover operator, as turns in a plane."""
    with figure("grover", 2.8, frame=False, width=6) as ax:
        arrow(ax, (0, 0), (1.15, 0), GREY)
        arrow(ax, (0, 0), (0, 1.15), GREY)
        ax.text(1.17, 0, "the extra qubit reads 0", va="center", color=GREY)
        ax.text(0, 1.21, "it reads 1", color=GREY, **CENTRED)
        for power, label in enumerate(("$A$: angle β", "$QA$: 3β", "$Q^2A$: 5β", "$Q^3A$: 7β")):
            tip = np.array([np.cos(angle := 0.17 * (2 * power + 1)), np.sin(angle)])
            arrow(ax, (0, 0), tip, ISOMETRY if power else DISENTANGLER)
            ax.text(*(1.04 * tip), label, va="center")
        ax.set(xlim=(-0.3, 2.1), ylim=(-0.08, 1.3), aspect="equal")


if __name__ == "__main__":
    for draw in networks, plaquettes, tensor, register, chain, shift, manifold, scaling, grover:
        draw()
