"""The entrance: from a graph to a program that computes some nodes, and their derivatives."""

from collections.abc import Collection, Hashable, Sequence
from typing import Literal

from .graph import Graph, Node
from .kernels import View
from .lowering import lower
from .program import Program, TableViews
from .reverse import Adjoint, Reversed, reverse

#: The outputs, or the derivative of Σ output · seed by the table, or that by the inputs.
Phase = Literal["values", "by table", "by inputs"]


def compile_graph(
    graph: Graph, outputs: Sequence[Node], phases: Sequence[Phase], inputs: Collection[Node] = ()
) -> Program:
    """Return a program whose ports are the graph's inputs and outputs, and their ``Adjoint``."""
    forward = lower(graph, outputs)
    differentiated = any(phase != "values" for phase in phases)
    backward = reverse(forward, outputs, inputs) if differentiated else Reversed([], {}, [])
    scatters = backward.scatters if "by table" in phases else []
    goals = {
        "values": [forward.ports[node].buffer for node in outputs],
        "by table": [table_view.view.buffer for table_view in scatters],
        "by inputs": [view.buffer for x in inputs if (view := backward.ports.get(Adjoint(x)))],
    }
    ports = dict[Hashable, View]([*forward.ports.items(), *backward.ports.items()])
    table_views = TableViews(forward.lookups, forward.conjugates, scatters)
    return Program(
        forward.kernels + backward.kernels, [goals[p] for p in phases], ports, table_views
    )
