"""A rough model of how long contractions take, to choose between plans. It reads no clock."""

import math
from collections.abc import Iterable

from .graph import Node

#: The time of one real multiplication, which is the unit of the other costs.
_SECONDS = 5.5e-11
#: The overhead of a call, that of each member of a batch, and the cost of moving an entry.
_CALL, _MEMBER, _ENTRY = 600, 300, 4
#: What a complex multiplication and a complex entry cost, in real ones.
_COMPLEX = 3, 2
#: How many times as fast a packed product is, with its further copies.
_PACKING_GAIN = 3
#: Counts are whole numbers, and are cut off here so that they fit into a float.
_MOST = 2**512


def seconds(nodes: Iterable[Node], dtype: type) -> float:
    """Return the time of some nodes, with their derivatives and their likely copies."""
    (per_product, per_entry), total = _COMPLEX if dtype is complex else (1, 1), 0
    for node in nodes:
        if node.operation == "contract":
            sizes = [math.prod(x.shape) for x in (node, *node.operands)]
            work = math.isqrt(math.prod(sizes)) * per_product + _ENTRY * per_entry * sum(sizes)
            work = work // _PACKING_GAIN if node.packed else work
            products = 3 - sum(x.operation == "conjugate" for x in node.operands)
            copies = sum(x.operation != "lookup" and len(x.shape) > 3 for x in node.operands)
            total += products * (_CALL + node.batch * (_MEMBER + work)) + copies * _CALL
    return _SECONDS * min(total, _MOST)
