"""Which descents run next, and which result is best. A schedule does no I/O.

``schedule`` is the interface. One solve is a ``single`` descent, under noise a ``pruning`` in
``stages``, and on a noisy device a ``tuning`` after that; ``solves`` picks among the three.
``branches`` chains solves for several starts and for scans, and ``winners`` picks the best.
"""
