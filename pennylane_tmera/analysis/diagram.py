"""The drawing of a network and a causal cone, on matplotlib axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..geometry.cones import cone
from ..geometry.network import Network, Tensor, grid

ISOMETRY, DISENTANGLER = "#3b75af", "#e0812d"
_GREY, _CONE = "#d4d4d4", "#fdeec3"
#: What fills a tensor of a plane outside the cone. A disentangler must not hide the isometries.
_PALE = {ISOMETRY: "#d3e2f1", DISENTANGLER: "none"}


def draw_chain(ax: Any, geometry: Network, levels: Sequence[set], side: int) -> None:
    """Draw ``side`` sites of a chain. ``levels`` has the sites of the cone below each layer."""
    measured = [x for (x,) in levels[0]]
    centre, layers = np.mean(measured), len(levels)
    for level, kept in enumerate(levels):
        middle, reach = round(centre / geometry.scale**level), side // (2 * geometry.scale**level)
        nearby = [(middle + k,) for k in range(-reach - 4, reach + 5)]
        _draw_chain_layer(ax, geometry, level, nearby, kept)
    ax.plot(measured, [0] * len(measured), "o", color="black", zorder=4)
    ax.set(xlim=(centre - side / 2, centre + side / 2), ylim=(-0.1, layers + 0.1))
    ax.set(yticks=np.arange(layers) + 0.5, yticklabels=range(1, layers + 1))
    ax.set(xlabel="site", ylabel="layer")
    ax.set_title(geometry.name, parse_math=False)
    ax.locator_params(axis="x", integer=True)


def draw_plane(ax: Any, geometry: Network, kept: set, layer: int) -> None:
    """Draw one layer of a square lattice from above, round the cone of the sites ``kept``."""
    inside = cone(geometry, kept)
    reached = np.array([site for tensor in inside for site in tensor.sites])
    low, high = reached.min(axis=0) - 2, reached.max(axis=0) + 2
    nearby = [tuple(map(int, low + site)) for site in grid(tuple(high - low + 1))]
    for tensor in cone(geometry, nearby):
        colour, (pad, height) = _colour(tensor), (0.42, 1) if tensor.coarse else (0.22, 2)
        (x0, y0), (x1, y1) = np.min(tensor.sites, axis=0) - pad, np.max(tensor.sites, axis=0) + pad
        face = colour if tensor in inside else _PALE[colour]
        edge = face if tensor.coarse else colour
        ax.fill([x0, x1, x1, x0], [y0, y0, y1, y1], fc=face, ec=edge, lw=1, zorder=height)
    ax.plot(*np.transpose(nearby), ".", color="black", markersize=3, zorder=3)
    ax.plot(*np.transpose(list(kept)), "o", color="black", markeredgecolor="white", zorder=4)
    ax.set(xlim=(low[0] - 0.5, high[0] + 0.5), ylim=(low[1] - 0.5, high[1] + 0.5), aspect="equal")
    ax.set(xlabel="x", ylabel="y")
    ax.set_title(f"{geometry.name}, layer {layer}", parse_math=False)
    ax.locator_params(integer=True)


def add_legend(ax: Any, geometry: Network) -> None:
    """Name the shapes and colours of a drawing, below its axes."""
    from matplotlib.lines import Line2D

    chain = geometry.dimension == 1
    entries = [("isometry", "^" if chain else "s", ISOMETRY, ISOMETRY)]
    entries += [("disentangler", "s", DISENTANGLER, DISENTANGLER)] * bool(geometry.disentanglers)
    entries += [("measured site" if chain else "site of the cone", "o", "black", "white")]
    if chain:
        entries += [("causal cone", "s", _CONE, _GREY), ("outside the cone", "s", _GREY, _GREY)]
    else:
        entries += [("outside the cone", "s", _PALE[ISOMETRY], _PALE[ISOMETRY])]
        entries += [("outside the cone", "s", "none", DISENTANGLER)] * bool(geometry.disentanglers)
    ax.legend(
        handles=[
            Line2D([], [], ls="", label=label, marker=marker, ms=9, mfc=face, mec=edge)
            for label, marker, face, edge in entries
        ],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4,
        ncols=len(entries) if chain else 2,
        fontsize="small",
        frameon=False,
        columnspacing=0.8,
        handletextpad=0.1,
    )


def _colour(tensor: Tensor) -> str:
    return DISENTANGLER if tensor.coarse is None else ISOMETRY


def _draw_chain_layer(ax: Any, geometry: Network, level: int, nearby: list, kept: set) -> None:
    centre = (
        np.mean([[x for (x,) in sites] for sites in geometry.isometries])
        - geometry.scale * (geometry.cell - 1) / 2
    )

    def place(x: float, level: int) -> float:
        """Return the physical position under a site of some level."""
        return x if level == 0 else place(geometry.scale * x + centre, level - 1)

    inside, rows = cone(geometry, kept), len(geometry.disentanglers)
    for tensor in cone(geometry, nearby):
        xs = [place(x, level) for (x,) in tensor.sites]
        colour = _colour(tensor) if tensor in inside else _GREY
        if tensor.coarse is None:
            row = tensor.kind - len(geometry.isometries)
            top, pad = level + 0.45 - 0.4 * row / rows, 0.15 * geometry.scale**level
            ax.fill_between(
                [min(xs) - pad, max(xs) + pad], top - 0.28 / rows, top, color=colour, zorder=3
            )
            continue
        apex = place(tensor.coarse[0], level + 1)
        ax.fill(
            [min(xs), max(xs), apex],
            [level + 0.6, level + 0.6, level + 0.9],
            color=colour,
            zorder=3,
        )
        ax.vlines(xs, level, level + 0.6, color="grey", linewidth=0.6)
        ax.vlines(apex, level + 0.9, level + 1, color="grey", linewidth=0.6)
    below = [place(x, level) for (x,) in kept]
    legs = [place(x, level) for tensor in inside for (x,) in tensor.sites]
    above = [place(t.coarse[0], level + 1) for t in inside if t.coarse]
    edges = ([f(below), f(legs), f(legs), f(above)] for f in (min, max))
    ax.fill_betweenx(level + np.array([0, 0.45, 0.65, 1]), *edges, color=_CONE, linewidth=0)
