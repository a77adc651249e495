"""Error mitigation on any device with shots.

The user names the ``methods``, and the ``protocol`` combines them in one experiment: ``readout``
undoes misread bits, ``parity`` finds the shots that broke a symmetry, and ``folding`` scales the
noise, so that it can be extrapolated to zero. ``run_options`` tells the device its part.
"""
