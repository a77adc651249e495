"""Where the tensors are. It needs no weights and no PennyLane.

``network`` is the unit cell of a layer as data, and ``catalogue`` names the usual ones. ``layers``
holds the tensors of a layer on one lattice, and ``outline`` cuts them to a lattice that they do not
tile. ``rows`` lists every gate of one open chain instead.
``cones`` derives the causal cones and the transition chain, and ``register`` the order that
needs the fewest qubits. ``lattice`` describes the user's lattice, and ``embedding`` says where its
sites lie among those of a network. ``boundary`` finds the tensors that entangle a block with the
rest.
"""
