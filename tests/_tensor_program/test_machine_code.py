"""The machine code, against the NumPy calls that it replaces."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pennylane_tmera as tm
from pennylane_tmera._tensor_program.native import assembler
from pennylane_tmera._tensor_program.native.fusion import fuse

RNG = np.random.default_rng(0)
BOTH = pytest.mark.parametrize("dtype", [float, complex])


def draw(shape, dtype):
    values = RNG.normal(size=(*shape, 2))
    return values @ [1, 1j] if dtype is complex else values[..., 0].copy()


def run(function, operands, expected):
    """Check a call's result, and that it writes nothing else. Return whether it was replaced."""
    room = np.full(expected.size + 16, 7, expected.dtype)
    [(call, arguments)] = fuse([(function, (*operands, room[8:-8].reshape(expected.shape)))])
    if call is not function:
        call(*arguments)
        assert room == pytest.approx(np.pad(expected.ravel(), 8, constant_values=7), abs=1e-12)
    return call is not function


@BOTH
@pytest.mark.parametrize("turned", list(itertools.product([False, True], repeat=2)))
@pytest.mark.parametrize("lanes", [4, 8])
def test_products_of_all_small_shapes(dtype, turned, lanes, monkeypatch):
    # LLVM splits vectors that are too wide, so any processor can run the tiles of both widths.
    monkeypatch.setattr(assembler, "register_lanes", lambda: lanes)
    for rows, depth, columns in itertools.product([1, 2, 3, 16], [1, 5], [1, 2, 3, 4, 12, 32]):
        left, right = (
            draw((3, 2, b, a), dtype).swapaxes(2, 3) if turn else draw((3, 2, a, b), dtype)
            for (a, b), turn in zip([(rows, depth), (depth, columns)], turned)
        )
        assert run(np.matmul, (left, right), left @ right)


@BOTH
def test_a_product_of_many_tiles_and_one_that_is_left_to_blas(dtype):
    for size, replaced in ((32, True), (256, False)):
        left, right = draw((2, 1, size, size), dtype)
        assert run(np.matmul, (left, right.swapaxes(1, 2)), left @ right[0].T) == replaced


@BOTH
@pytest.mark.parametrize("length", [1, 2, 3, 4, 24])
def test_copies_and_sums(dtype, length):
    (a, b), index = draw((2, 3, 2, 5, length), dtype), np.array([4, 0, 2, 0])
    assert run(np.take, (a, index), a[:, :, index])
    assert run(np.add, (a, b), a + b)
    assert run(np.multiply, (a, 0.3), 0.3 * a)
    assert run(np.conjugate, (a,), a.conj())
    assert not run(np.conjugate, (a.T,), a.T.conj())


def test_calls_keep_their_order_around_one_that_numpy_runs():
    a, b = np.ones((2, 4))
    calls = [(np.add, (a, b, a)), (np.add, (a, a, b)), (np.sqrt, (b, b)), (np.multiply, (b, 3, a))]
    fused = list(fuse(calls))
    for function, arguments in fused:
        function(*arguments)
    assert (len(fused), a.tolist()) == (3, [6] * 4)


def test_a_system_that_forbids_generated_code_gets_the_same_numbers(monkeypatch):
    model, ansatz = tm.models.heisenberg(), tm.Ansatz("binary", 3, 2)
    weights = ansatz.init(scale=1.0)
    energy, gradient = tm.energy_and_gradient(model, ansatz, weights)
    monkeypatch.setattr(assembler, "available", lambda: False)
    assert not run(np.add, (weights, weights), weights)
    with ThreadPoolExecutor(1) as pool:  # A new thread builds its own engine.
        plain = pool.submit(tm.energy_and_gradient, model, ansatz, weights).result()
    assert plain[0] == pytest.approx(energy, abs=1e-13)
    assert plain[1] == pytest.approx(gradient, abs=1e-13)
