"""A noisy machine.

``rates`` holds its error rates, which may come from a backend's ``calibration``. ``price`` counts
the operations of a gate, and ``channel`` says what the rates do to it and to a measurement.
"""
