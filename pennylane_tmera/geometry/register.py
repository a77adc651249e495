"""The order in which a transition map needs the fewest qubits at once (Appendix A.3)."""

import heapq
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import or_

from .cones import Transition
from .network import Site, Tensor

#: Beyond this many isometries the search over their orders turns greedy.
_EXHAUSTIVE = 12


@lru_cache(maxsize=1 << 12)
def schedule(transition: Transition, coarse_qubits: int, fine_qubits: int) -> tuple[Tensor, ...]:
    """Order the tensors for the least width, with each disentangler as early as possible.

    A site is reset as soon as it leaves the cone. The qubits in use after some isometries then do
    not depend on their order, so this is a shortest-path search over subsets of isometries, in
    which a path costs its peak.
    """
    isometries = sorted(t for t in transition.tensors if t.coarse is not None)
    leaving = _leaving_sites(transition, isometries)
    # An entry holds the peak so far, the isometries that were waiting, and the order so far.
    queue: list[tuple[int, int, tuple[int, ...]]] = [(0, 0, ())]
    seen = set()
    while True:
        peak, _, order = heapq.heappop(queue)
        applied = sum(1 << k for k in order)
        if applied in seen:
            continue
        seen.add(applied)
        waiting = [k for k in range(len(isometries)) if k not in order]
        if not waiting:
            return _in_order(transition, [isometries[k] for k in order])
        live = sum(len(isometries[k].sites) for k in order)
        live -= sum(count for needed, count in leaving.items() if not needed & ~applied)
        if len(isometries) > _EXHAUSTIVE:
            queue.clear()
        for k in waiting:
            fine_sites = live + len(isometries[k].sites)
            used = fine_sites * fine_qubits + (len(waiting) - 1) * coarse_qubits
            heapq.heappush(queue, (max(peak, used), len(waiting), (*order, k)))


def _leaving_sites(transition: Transition, isometries: Sequence[Tensor]) -> Counter[int]:
    """Count the sites that leave the cone, by the isometries that must act before they can.

    A set of isometries is an integer with one bit for each.
    """
    needs = {site: 1 << k for k, isometry in enumerate(isometries) for site in isometry.sites}
    for tensor in transition.tensors:
        needed = reduce(or_, (needs[site] for site in tensor.sites))
        needs.update(dict.fromkeys(tensor.sites, needed))
    return Counter(needed for site, needed in needs.items() if site not in transition.sites)


def _in_order(transition: Transition, isometries: Sequence[Tensor]) -> tuple[Tensor, ...]:
    """List these isometries, and after each every disentangler that has its inputs."""
    pending: dict[Site, list[Tensor]] = {}
    for tensor in transition.tensors:
        for site in tensor.sites:
            pending.setdefault(site, []).append(tensor)
    disentanglers = [t for t in transition.tensors if t.coarse is None]
    ordered = []
    for isometry in isometries:
        for tensor in (isometry, *disentanglers):
            if all(pending[site][:1] == [tensor] for site in tensor.sites):
                for site in tensor.sites:
                    del pending[site][0]
                ordered.append(tensor)
    return tuple(ordered)
