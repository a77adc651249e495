import gc
import os
import signal

import jax
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from pennylane_tmera.contraction import choice, engine

os.environ["MPLBACKEND"] = "Agg"
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_disable_most_optimizations", True)  # Tests run each program only once.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector the millions of objects that the imports have made."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The test processes run side by side."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    """A shell starts its background jobs with SIGINT ignored, and some tests send it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(params=["dense", "pauli"])
def picture(request, monkeypatch):
    """Make the engine use one picture wherever it can, however slow that is."""

    def forget():
        choice.plans.cache_clear()
        engine.cost.cache_clear()
        vars(engine._threads).clear()

    def plan(offered, stages, budget=None):
        # The dense plan comes first, and stays unless the other is within its budget.
        if budget is not None and request.param == "dense":
            raise choice.OverBudget
        return real(offered, stages)

    real = choice.Plan
    monkeypatch.setattr(choice, "Plan", plan)
    monkeypatch.setattr(choice, "_QUICK", 0)
    forget()
    yield request.param
    forget()
