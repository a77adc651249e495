"""Compiles a graph of contractions, and its reverse, into matrix products. It knows no physics.

``graph`` holds the symbolic contractions, ``ordering`` and ``intervals`` choose their order, and
``timing`` estimates their cost. ``lowering`` turns them into ``kernels``, with the ``axis_orders``
that need few copies and with ``packing`` where half of the entries vanish. ``reverse``
differentiates those. ``program`` gives each buffer its memory, and ``machine`` runs it, with
``native`` code for the small calls. ``compiler`` is the entrance. ``long_networks`` orders
thousands of tensors along a line, and ``sweep_order`` does so faster where few legs cross it.
"""
