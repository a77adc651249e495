"""The Riemannian optimisers, with the interface of PennyLane's own."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

from .. import _checks
from .adam import Adam
from .arguments import Arguments
from .lbfgs import LBFGS, LONGEST_MOVE
from .manifold import Objective, Point, Sample
from .status import Status, Stop


class RiemannianOptimizer(qml.GradientDescentOptimizer):
    """Keeps complex arguments unitary, and stacks or lists of real gates orthogonal.

    In all other real arguments it takes Euclidean steps.

    Attributes:
        status: ``"running"`` if the last step moved, and else why it did not.
    """

    def __init__(self, stepsize: float) -> None:
        super().__init__(_checks.positive("stepsize", stepsize))
        self.reset()

    def reset(self) -> None:
        """Forget all earlier steps."""
        self.status = Status.RUNNING
        self._method = self.new_method()
        self._shapes: list | None = None

    def new_method(self) -> Any:
        """Return the underlying method with these settings, which ``solve`` also runs."""
        raise NotImplementedError

    def step(self, objective_fn: Callable, *args: Any, grad_fn: Any = None, **kwargs: Any) -> Any:
        """Return the arguments after one step, alone if there is one and else as a list.

        Args:
            objective_fn: The cost function.
            *args: Its arguments, from autograd, JAX, Torch or NumPy.
            grad_fn: Returns the derivatives by the trainable arguments, in place of the framework.
            **kwargs: Passed on to both functions.

        Example:
            >>> x = tm.RiemannianLBFGSOptimizer().step(lambda x: x**2, qml.numpy.array(1.0))
            >>> bool(abs(x) < 1)
            True
        """
        return self.step_and_cost(objective_fn, *args, grad_fn=grad_fn, **kwargs)[0]

    def step_and_cost(
        self, objective_fn: Callable, *args: Any, grad_fn: Any = None, **kwargs: Any
    ) -> tuple[Any, Any]:
        """Return what ``step`` does, and the cost before the step.

        Example:
            >>> optimizer = tm.RiemannianLBFGSOptimizer()
            >>> x, before = optimizer.step_and_cost(lambda x: x**2, qml.numpy.array(3.0))
            >>> float(before)
            9.0
        """
        arguments, cost, costs = self._read(args), partial(objective_fn, **kwargs), []

        def supplied(point: Point) -> Any:
            return grad_fn(*arguments.rebuild(point), **kwargs)

        def objective(point: Point) -> Sample:
            if grad_fn is None:
                value, gradient = arguments.differentiate(cost, point)
            else:
                value = cost(*arguments.rebuild(point))
                gradient = arguments.read_gradient(supplied(point), point, supplied)
            costs.append(value)
            return Sample(point, float(qml.math.detach(value)), gradient)

        here = objective(arguments.point)
        moved = self._attempt(arguments, here, partial(self._advance, arguments, objective, here))
        return moved[0] if len(moved) == 1 else moved, costs[0]

    def apply_grad(self, grad: Any, args: Any) -> list:
        """Return the arguments after a step along given derivatives, one per trainable argument.

        Example:
            >>> optimizer = tm.RiemannianLBFGSOptimizer(stepsize=0.1)
            >>> [x] = optimizer.apply_grad([np.array(2.0)], [qml.numpy.array(1.0)])
            >>> round(float(x), 6)
            0.8
        """
        arguments = self._read(args)
        here = Sample(arguments.point, 0.0, arguments.read_gradient(grad, arguments.point))
        return self._attempt(arguments, here, partial(self._move, arguments, here))

    def _advance(self, arguments: Arguments, objective: Objective, here: Sample) -> Point:
        return self._move(arguments, here)

    def _move(self, arguments: Arguments, here: Sample) -> Point:
        raise NotImplementedError

    def _read(self, args: Any) -> Arguments:
        arguments = Arguments(args)
        shapes = [(array.shape, array.dtype) for array in arguments.point]
        if self._shapes not in (None, shapes):
            raise ValueError("The arguments have changed shape since the last step. Call reset().")
        self._shapes = shapes
        return arguments

    def _attempt(self, arguments: Arguments, here: Sample, step: Callable[[], Point]) -> list:
        try:
            if not here.finite:
                raise Stop(Status.NOT_FINITE)
            point, self.status = step(), Status.RUNNING
        except Stop as stop:
            point, self.status = here.point, stop.status
            if stop.status != Status.CONVERGED:
                warnings.warn(f"No step was taken ({stop.status}): {stop}.", stacklevel=3)
        return arguments.rebuild(point)


class RiemannianLBFGSOptimizer(RiemannianOptimizer):
    """The paper's Riemannian L-BFGS, for exact cost functions of unitary matrices.

    ``step`` searches along a line, so it evaluates the cost at least twice. ``apply_grad`` has no
    cost to search on, and takes the quasi-Newton step as it is.

    Args:
        memory: The number ℓ of recent steps from which the curvature is estimated.
        c1: The constant of the first Wolfe condition.
        c2: The constant of the second.
        stepsize: The multiple of the gradient that ``apply_grad`` takes before it knows better.

    Notes:
        In your own loop, this optimizer and the Riemannian Adam keep complex arguments unitary, and
        treat real ones as free numbers. So optimise the matrices of a ``real=True`` ansatz with
        :func:`solve` only.

    Example:
        >>> target = qml.matrix(qml.IsingXX(1.0, [0, 1]))
        >>> def cost(u):
        ...     return -qml.math.real(qml.math.sum(target.conj() * u))
        >>> optimizer, u = tm.RiemannianLBFGSOptimizer(), qml.numpy.eye(4, dtype=complex)
        >>> for _ in range(10):
        ...     u = optimizer.step(cost, u)
        >>> np.allclose(u, target, atol=1e-6)
        True
    """

    def __init__(
        self, memory: int = 9, c1: float = 0.1, c2: float = 0.9, stepsize: float = 0.05
    ) -> None:
        self.memory = _checks.integer("memory", memory)
        self.c1, self.c2 = _checks.real("c1", c1), _checks.real("c2", c2)
        if not 0 < self.c1 < self.c2 < 1:
            raise ValueError(f"The Wolfe constants need 0 < c1 < c2 < 1, got {c1} and {c2}.")
        super().__init__(stepsize)

    def reset(self) -> None:
        """Forget all earlier steps.

        Example:
            >>> optimizer = tm.RiemannianLBFGSOptimizer()
            >>> x = optimizer.step(lambda x: x**2, qml.numpy.array(1.0))
            >>> optimizer.reset()  # Before it serves another cost function.
        """
        super().reset()
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def new_method(self) -> LBFGS:
        """Return the underlying method with these settings, which ``solve`` also runs."""
        return LBFGS(self.memory, self.c1, self.c2)

    def _advance(self, arguments: Arguments, objective: Objective, here: Sample) -> Point:
        self._method.precision, self._last = arguments.precision, None
        return self._method.step(arguments.manifold, objective, here).point

    def _move(self, arguments: Arguments, here: Sample) -> Point:
        curvature = self._method.curvature
        if self._last is None and not curvature and not here.gradient.any():
            raise Stop(Status.STATIONARY_START)
        if self._last is not None and not curvature.remember(
            self._last[0], here.gradient - self._last[1]
        ):
            curvature.clear()
        step = curvature.direction(here.gradient) * (1 if curvature else self.stepsize)
        step /= max(1, abs(step).max() / LONGEST_MOVE)
        self._last = step, here.gradient
        return arguments.manifold.retract(here.point, step)


class RiemannianAdamOptimizer(RiemannianOptimizer):
    """Adam on unitary matrices, for cost functions with shot noise.

    Args:
        stepsize: About how far each entry moves in a step.
        beta1: The memory of the gradient's mean.
        beta2: The memory of its mean square.
        eps: What keeps a vanishing mean square from dividing by zero.

    Example:
        >>> def cost(u):
        ...     return qml.math.imag(u[0, 1])
        >>> optimizer, u = tm.RiemannianAdamOptimizer(), qml.numpy.eye(2, dtype=complex)
        >>> u = optimizer.step(cost, u)
        >>> bool(cost(u) < 0), np.allclose(u @ u.conj().T, np.eye(2))
        (True, True)
    """

    def __init__(
        self, stepsize: float = 0.05, beta1: float = 0.9, beta2: float = 0.99, eps: float = 1e-8
    ) -> None:
        self.beta1, self.beta2 = _checks.real("beta1", beta1, 0), _checks.real("beta2", beta2, 0)
        if max(self.beta1, self.beta2) >= 1:
            raise ValueError(f"beta1 and beta2 must be below 1, got {beta1} and {beta2}.")
        self.eps = _checks.positive("eps", eps)
        super().__init__(stepsize)

    def new_method(self) -> Adam:
        """Return the underlying method with these settings, which ``solve`` also runs."""
        return Adam(self._stepsize_at, self.beta1, self.beta2, self.eps)

    def _stepsize_at(self, step: int) -> float:
        return self.stepsize

    def _move(self, arguments: Arguments, here: Sample) -> Point:
        return self._method.move(arguments.manifold, here.point, here.gradient)
