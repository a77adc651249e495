"""Expectation values of ``products`` of local operators.

``ascend`` takes them up the layers, in the ``clusters`` whose cones meet, and a ``lift`` contracts
each step. ``disconnected`` ascends a product of two expectation values.

Where many cones meet, as under a string, the factors go on uncontracted as a ``LazyOperator``. Once
that is narrow, ``long_networks`` orders its tensors, and it is compiled like any other graph. So
equal parts of a homogeneous string are contracted once.
"""
