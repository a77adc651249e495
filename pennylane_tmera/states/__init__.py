"""Whole states of finite lattices, as matrix product states.

``reading`` turns a user's state into the plain tensors of ``mps``, and ``symmetries`` measures what
it conserves. The ``gate_list`` of an ansatz becomes such tensors by ``simulation``, and a
``hamiltonian`` becomes an ``mpo``. ``quality`` has the public functions that compare them. For a
fit, ``overlap`` gives the gradient, and ``projection`` the start.
"""
