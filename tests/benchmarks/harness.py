"""Measuring and printing that the benchmarks share."""

import os
import statistics
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

from pennylane_tmera._parallel import on_one_thread

FIGURES = Path(__file__).parents[2] / "docs" / "figures"


def seconds(function, budget=1.5):
    """Return the median time of a call, after one that warms up."""
    function()
    times, deadline = [], time.perf_counter() + budget
    while len(times) < 3 or time.perf_counter() < deadline:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def side_by_side(*functions, turns=8):
    """Return the median time of each function. They take turns, so a busy spell slows all alike."""
    times = [[seconds(function, 0.25) for function in functions] for _ in range(turns)]
    return [statistics.median(column) for column in zip(*times)]


def peak_bytes(function):
    """Return the most memory that one call allocates. Only a first call allocates an engine."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def table(header, rows):
    """Print a Markdown table, each row as soon as it exists."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def parallel(function, cases):
    """Yield function(*case) for each case, on all cores. Not for anything that is timed."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        futures = [pool.submit(on_one_thread, function, *case) for case in cases]
        yield from (future.result() for future in futures)


def afresh(function, *arguments):
    """Return what a call gives in a new process, which has no plan from an earlier call."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def each_afresh(function, cases):
    """Yield function(*case) for each case, each in a new process with one BLAS thread.

    They run one after the other, unless ``JOBS=2`` in the environment asks for two at a time.
    """
    jobs = int(os.environ.get("JOBS", 1))
    with ProcessPoolExecutor(jobs, get_context("spawn"), max_tasks_per_child=1) as pool:
        futures = [pool.submit(on_one_thread, function, *case) for case in cases]
        yield from (future.result() for future in futures)


@contextmanager
def figure(name):
    """Yield axes, and save them with a legend among the figures of the docs."""
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(6, 3.6), layout="constrained")
    yield (ax := canvas.subplots())
    ax.legend()
    canvas.savefig(FIGURES / f"{name}.png", dpi=110)


def main(*parts):
    """Run the parts that the command line names, or all of them."""
    named = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(named):
        sys.exit(f"No part {', '.join(unknown)}. Choose from {', '.join(named)}.")
    for name in sys.argv[1:] or named:
        named[name]()
