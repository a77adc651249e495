"""The arguments of a user's cost function, as a point of a manifold."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import autoray
import numpy as np
import pennylane as qml

from .._algebra import EXACT, ROUNDED, dagger
from .._frameworks import as_array, is_torch
from .manifold import Manifold, Point, project

#: The share of a gradient's square that may be off the tangent space, for it to count as tangent.
_OFF_TANGENT = 1e-8
#: How far each coordinate is moved to leave the real matrices.
_ASIDE = 0.1
#: The frameworks whose gradient is the conjugate of the direction of ascent.
_CONJUGATING = ("autograd", "jax")


class Arguments:
    """Finds the trainable arrays among some arguments, and differentiates a cost by them.

    An argument is an array or a list of arrays. It is trainable if it says so (autograd, Torch) or
    is an inexact JAX array. If none is, a single plain NumPy argument counts as trainable.

    Attributes:
        point: The trainable arrays, in double precision.
        precision: The rounding error of the coarsest of them.
    """

    def __init__(self, args: Sequence) -> None:
        self._args = args
        self._chosen = _trainable(args)
        self._leaves = [leaf for k in self._chosen for leaf in _leaves(args[k])]
        if len(frameworks := {qml.math.get_interface(x) for x in self._leaves}) > 1:
            raise TypeError(
                f"Trainable arguments must be of one framework, got {sorted(frameworks)}."
            )
        self._framework = frameworks.pop()
        arrays = [as_array(leaf) for leaf in self._leaves]
        self.precision = max(float(np.finfo(np.result_type(x, 1.0)).eps) for x in arrays)
        listed = [isinstance(args[k], list | tuple) for k in self._chosen for _ in _leaves(args[k])]
        unitary = [np.iscomplexobj(x) or _real_gates(x, flag) for x, flag in zip(arrays, listed)]
        self.point = list(map(self._checked, arrays, unitary))
        self.manifold = Manifold(self.point, unitary)

    def rebuild(self, point: Point) -> list:
        """Return all the arguments, with the trainable ones moved to a point."""
        return self._replace([_like(array, leaf) for array, leaf in zip(point, self._leaves)])

    def differentiate(self, cost: Callable, point: Point) -> tuple[Any, np.ndarray]:
        """Return the cost and its Riemannian gradient, by the framework's differentiation."""
        leaves = [_like(array, leaf) for array, leaf in zip(point, self._leaves)]

        def of_leaves(*values: Any) -> Any:
            return cost(*self._replace(values))

        every = tuple(range(len(leaves)))
        if self._framework == "torch":
            import torch

            with torch.enable_grad():
                value = of_leaves(*leaves)
            derivatives = torch.autograd.grad(value, leaves, materialize_grads=True)
            value = value.detach()
        elif self._framework == "jax":
            import jax

            value, derivatives = jax.value_and_grad(of_leaves, every)(*leaves)
        else:
            gradient = qml.grad(of_leaves, argnums=list(every))
            derivatives = gradient(*(qml.numpy.array(x, requires_grad=True) for x in leaves))
            value = gradient.forward
        # Autograd and JAX return the conjugate of the direction of ascent, and Torch does not.
        arrays = [
            as_array(d) if self._framework == "torch" else as_array(d).conj() for d in derivatives
        ]
        return value, self._project(point, arrays)

    def read_gradient(
        self, gradient: Any, point: Point, source: Callable[[Point], Any] | None = None
    ) -> np.ndarray:
        """Return the Riemannian gradient from derivatives that the user supplies.

        Complex ones follow the convention of the arguments' framework, unless they are tangent in
        the other convention only, as those of ``energy_and_gradient`` are for autograd's arrays.
        At real matrices both readings are tangent. Then the ``source`` of the derivatives is asked
        again at a complex point nearby, where only one is.
        """
        (usual, other), tangent = self._readings(gradient, point)
        if all(tangent) and np.linalg.norm(usual - other) > self.precision**0.5 * np.linalg.norm(
            usual
        ):
            if source is not None:
                noise = self.manifold.split(np.random.default_rng(0).normal(size=len(usual)))
                aside = self.manifold.retract(point, _ASIDE * self.manifold.gradient(point, noise))
                _, tangent = self._readings(source(aside), aside)
            elif self._framework in _CONJUGATING:
                warnings.warn(
                    f"At real matrices, apply_grad cannot tell a gradient from its conjugate, and "
                    f"takes this one to come from {self._framework}. If it is from "
                    "tm.energy_and_gradient, pass the weights as a NumPy array, or use "
                    "step(cost, weights, grad_fn=...).",
                    stacklevel=3,
                )
        return other if tangent == [False, True] else usual

    def _readings(self, gradient: Any, point: Point) -> tuple[list[np.ndarray], list[bool]]:
        """Project derivatives in the framework's convention and the other, and say if they fit."""
        arrays = [as_array(d) for entry in _leaves(gradient) for d in _leaves(entry)]
        if [d.shape for d in arrays] != [x.shape for x in point]:
            raise ValueError(
                f"The gradient must have the shapes {[x.shape for x in point]} of the trainable "
                f"arguments, got {[d.shape for d in arrays]}."
            )
        readings = [arrays, [d.conj() for d in arrays]]
        if self._framework in _CONJUGATING:
            readings.reverse()
        projected = [self._project(point, reading) for reading in readings]
        whole = sum(np.vdot(d, d).real for d in arrays)
        least = (1 - max(_OFF_TANGENT, 1e3 * self.precision)) * whole
        return projected, [bool(vector @ vector >= least) for vector in projected]

    def _project(self, point: Point, derivatives: Sequence[np.ndarray]) -> np.ndarray:
        typed = [
            (d if np.iscomplexobj(x) else d.real).astype(x.dtype)
            for x, d in zip(point, derivatives)
        ]
        return self.manifold.gradient(point, typed)

    def _replace(self, leaves: Sequence) -> list:
        args, values = list(self._args), iter(leaves)
        for k in self._chosen:
            several = isinstance(args[k], list | tuple)
            args[k] = type(args[k])(next(values) for _ in args[k]) if several else next(values)
        return args

    def _checked(self, array: np.ndarray, unitary: bool) -> np.ndarray:
        if not np.isfinite(array).all():
            raise ValueError("Trainable arguments must be finite, got NaN or infinity.")
        if not unitary:
            return array.astype(float)
        if array.ndim < 2 or array.shape[-1] != array.shape[-2]:
            raise ValueError(
                f"A complex argument must hold square matrices, got shape {array.shape}."
            )
        array = array.astype(np.result_type(array, float))
        error = abs(dagger(array) @ array - np.eye(array.shape[-1])).max()
        if error > ROUNDED:
            raise ValueError(
                f"A complex argument must hold unitary matrices, but u†u is {error:.1e} from the "
                "identity. Split free complex numbers into real and imaginary parts."
            )
        return project(project(project(array))) if error > EXACT else array


def _real_gates(array: np.ndarray, listed: bool) -> bool:
    """Whether a real array holds the weights of an ansatz with ``real=True``.

    Those are orthogonal matrices on two qubits or more, in a stack or in a list. A lone real
    matrix is free, even if it starts as the identity.
    """
    if array.ndim < 3 - listed or not array.size:
        return False
    rows, columns = array.shape[-2:]
    if rows != columns or rows < 4 or rows.bit_count() != 1:
        return False
    return bool(abs(dagger(array) @ array - np.eye(rows)).max() <= ROUNDED)


def _leaves(argument: Any) -> list:
    return list(argument) if isinstance(argument, list | tuple) else [argument]


def _trainable(args: Sequence) -> list[int]:
    def marked(leaf: Any) -> bool:
        if autoray.infer_backend(leaf) == "jax":
            return np.dtype(leaf.dtype).kind in "fc"
        return bool(getattr(leaf, "requires_grad", False))

    def plain(leaf: Any) -> bool:
        return type(leaf) is np.ndarray and leaf.dtype.kind in "fc"

    def where(test: Callable[[Any], bool]) -> list[int]:
        return [
            k for k, arg in enumerate(args) if (leaves := _leaves(arg)) and all(map(test, leaves))
        ]

    if chosen := where(marked):
        return chosen
    if len(chosen := where(plain)) == 1:
        return chosen
    raise ValueError(
        "No argument is marked as trainable. Use qml.numpy.array(x, requires_grad=True), a JAX "
        "array, or a Torch tensor with requires_grad=True."
    )


def _like(array: np.ndarray, model: Any) -> Any:
    if is_torch(model):
        return model.new_tensor(array).requires_grad_()
    array = np.asarray(array, np.result_type(model.dtype, 1.0))
    if isinstance(model, qml.numpy.tensor):
        return qml.numpy.array(array, requires_grad=True)
    return qml.math.convert_like(array, model)
