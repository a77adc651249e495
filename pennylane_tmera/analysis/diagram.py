"""The drawing of a network and a causal cone, on matplotlib axes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..geometry.cones import Stack
from ..geometry.layers import Layer, tiled_layer
from ..geometry.network import Network, Tensor, grid

ISOMETRY, DISENTANGLER = "#3b75af", "#e0812d"
_GREY, _CONE = "#d4d4d4", "#fdeec3"
#: What fills a tensor of a plane outside the cone. A disentangler must not hide the isometries.
_PALE = {ISOMETRY: "#d3e2f1", DISENTANGLER: "none"}


def drawn_layer(stack: Stack, number: int) -> Layer:
    """Return a layer that is cut to its lattice as it is, and any other as an infinite one."""
    return stack.layer(number) if stack.outline else tiled_layer(stack.network, None)


def draw_chain(ax: Any, stack: Stack, levels: Sequence[set], side: int) -> None:
    """Draw ``side`` sites of a chain. ``levels`` has the sites of the cone below each layer."""
    geometry, measured = stack.network, [x for (x,) in levels[0]]
    centre, layers = (side - 1) / 2 if stack.outline else np.mean(measured), len(levels)
    place = _cut_places(stack) if stack.outline else _tiled_places(geometry)
    for level, kept in enumerate(levels):
        middle, reach = round(centre / geometry.scale**level), side // (2 * geometry.scale**level)
        nearby: list = [(middle + k,) for k in range(-reach - 4, reach + 5)]
        nearby = list(stack.layer(level + 1).sites) if stack.outline else nearby
        _draw_chain_layer(ax, stack, level, nearby, kept, place)
    ax.plot(measured, [0] * len(measured), "o", color="black", zorder=4)
    ax.set(xlim=(centre - side / 2, centre + side / 2), ylim=(-0.1, layers + 0.1))
    ax.set(yticks=np.arange(layers) + 0.5, yticklabels=range(1, layers + 1))
    ax.set(xlabel="site", ylabel="layer")
    ax.set_title(geometry.name, parse_math=False)
    ax.locator_params(axis="x", integer=True)


def draw_plane(ax: Any, stack: Stack, kept: set, layer: int) -> None:
    """Draw one layer of a square lattice from above, round the cone of the sites ``kept``."""
    geometry, drawn = stack.network, drawn_layer(stack, layer)
    inside = drawn.cone(kept)
    reached = np.array([site for tensor in inside for site in tensor.sites])
    low, high = reached.min(axis=0) - 2, reached.max(axis=0) + 2
    nearby = [tuple(map(int, low + site)) for site in grid(tuple(high - low + 1))]
    if stack.outline:
        nearby = sorted(set(nearby).intersection(drawn.sites))
    tensors = drawn.cone(nearby)
    entangled = [site for tensor in tensors if tensor.coarse is None for site in tensor.sites]
    # Disentanglers that share sites are drawn between them, or they would hide each other.
    margin = -0.1 if len(set(entangled)) < len(entangled) else 0.22
    for tensor in tensors:
        colour, (pad, height) = _colour(tensor), (0.42, 1) if tensor.coarse else (margin, 2)
        legs = _unwrapped(tensor, drawn)
        (x0, y0), (x1, y1) = legs.min(axis=0) - pad, legs.max(axis=0) + pad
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


def _unwrapped(tensor: Tensor, layer: Layer) -> np.ndarray:
    """Return the sites of a tensor, with those that wrap round a ring continued past its end."""
    legs = np.array(tensor.sites)
    if layer.size is None:
        return legs
    order, first = np.array(layer.kinds[tensor.kind].shape), legs[0]
    ahead, behind = (order > order[0]) & (legs < first), (order < order[0]) & (legs > first)
    return legs + np.array(layer.size) * (1 * ahead - behind)


def _tiled_places(network: Network) -> Callable[[int, int], float]:
    """Return the function from a site and its level to the physical position under it."""
    legs = [[x for (x,) in sites] for sites in network.isometries]
    centre = float(np.mean(legs)) - network.scale * (network.cell - 1) / 2

    def place(x: Any, level: int) -> float:
        return x if level == 0 else place(network.scale * x + centre, level - 1)

    return place


def _cut_places(stack: Stack) -> Callable[[int, int], float]:
    """Return that function for layers that are cut: each site lies amid those below it."""
    places: list[dict[int, float]] = [{x: x for (x,) in stack.layer(1).sites}]

    def place(x: int, level: int) -> float:
        turns, x = divmod(x, (stack.level(level) or ())[0])
        return places[level][x] + turns * (stack.size or ())[0]

    for level in range(stack.layers):
        layer = stack.layer(level + 1)
        isometries = [(t.coarse[0], _unwrapped(t, layer)[:, 0]) for t in layer.tensors if t.coarse]
        places.append({c: float(np.mean([place(x, level) for x in xs])) for c, xs in isometries})
    return place


def _draw_chain_layer(
    ax: Any, stack: Stack, level: int, nearby: list, kept: set, place: Callable[[int, int], float]
) -> None:
    geometry, layer = stack.network, drawn_layer(stack, level + 1)
    origins = sorted({kind.origin for kind in layer.kinds if not kind.isometry})
    inside, rows = layer.cone(kept), len(origins)
    for tensor in layer.cone(nearby):
        xs = [place(x, level) for (x,) in _unwrapped(tensor, layer)]
        colour = _colour(tensor) if tensor in inside else _GREY
        if tensor.coarse is None:
            row = origins.index(layer.kinds[tensor.kind].origin)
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
