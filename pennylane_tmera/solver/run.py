"""The loop of a solve: step, record, report, save, and decide when to stop."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from ..ansatz.ansatz import Ansatz
from ..models.model import Model
from ..optimize.lbfgs import LBFGS
from ..optimize.manifold import Point, Sample
from ..optimize.status import Status, Stop
from .landscapes.landscape import DeviceFailure, Landscape
from .result import History, Result, pack, unpack
from .saving.checkpoint import Contents, Store
from .saving.storage import join, split

#: Progress is judged over so many iterations, since L-BFGS crosses plateaus.
_WINDOW = 200
#: A step gains about the gradient's square over the curvature, which is taken to be below this.
_CURVATURE = 2000
#: The preconditioner is rebuilt every so many iterations: first, and once the state has settled.
_EARLY_REFRESH, _LATE_REFRESH, _SETTLED = 5, 25, 100


def says_stop(answer: Any) -> bool:
    """Whether a callback returned ``True``, and not just something that it logged."""
    return answer is True or answer is np.True_


class Rules(NamedTuple):
    """When to stop, and whether to precondition the steps."""

    max_iterations: int | None
    deadline: float
    tolerance: float
    precondition: bool

    def allow(self, done: int) -> bool:
        """Whether the limit on iterations allows one more."""
        return self.max_iterations is None or done < self.max_iterations


class _Snapshot(NamedTuple):
    """Everything that the next iteration depends on, replaced as a whole after each.

    Attributes:
        here: The latest sample. Its gradient is empty until a step needs it.
        best: The lowest so far; the latest, if values are noisy.
        anchor: The sample at which the preconditioner was built.
        done: The finished iterations.
        memory: The method's own state.
        rng: The state of the random generator.
    """

    here: Sample
    best: Sample
    anchor: Sample
    done: int
    memory: dict[str, list]
    rng: dict


class Run:
    """One descent from one start."""

    def __init__(
        self,
        model: Model,
        ansatz: Ansatz,
        landscape: Landscape,
        method: Any,
        rules: Rules,
        rng: np.random.Generator,
    ) -> None:
        self._model, self._ansatz, self._landscape = model, ansatz, landscape
        self._method, self._rules, self._rng = method, rules, rng
        #: Per iteration, with spare rows: the columns of ``History``, and the lowest cost so far.
        self._rows = np.empty((0, 6))
        self._start = time.perf_counter()
        self._needs_gradient = getattr(method, "needs_gradient", True)
        self._window = getattr(method, "window", _WINDOW)
        #: The result that an earlier call saved.
        self._earlier: Result | None = None

    def run(
        self,
        start: Point,
        store: Store | None,
        callback: Callable[[Result], Any] | None,
        progress: bool | None,
    ) -> Result:
        """Descend from a point, or from where the store left off.

        Raises:
            DeviceFailure: If the device fails at the first point.
        """
        if store and (saved := store.load()):
            earlier = self._earlier = self._restore(*saved)
            if earlier.status in (Status.CONVERGED, Status.STATIONARY_START) or (
                earlier.status == Status.MAX_ITERATIONS and not self._rules.allow(self._state.done)
            ):
                return earlier
        else:
            self._begin(start)
        bar = tqdm(
            total=self._rules.max_iterations,
            initial=self._state.done,
            disable=None if progress is None else not progress,
            leave=False,
            mininterval=0.5,
        )
        result: Result | None = None
        try:
            with bar:
                status = self._descend(store, callback, bar)
            result = self._finish(status)
        except KeyboardInterrupt:
            result = self._result(Status.INTERRUPTED)
        except DeviceFailure as failure:
            result = self._result(failure.warn())
        finally:
            if store:
                store.offer(
                    lambda: self._contents(result or self._result(Status.RUNNING)), now=True
                )
        return result

    def _begin(self, point: Point) -> None:
        here = None
        if self._needs_gradient and self._rules.allow(0) and time.time() < self._rules.deadline:
            with suppress(Stop):  # The paths that were drawn cost more than the budget.
                here = self._landscape(point)
        if not (here and here.finite):  # Unlike a sample, a value raises with the cause.
            here = Sample(point, self._landscape.value(point), np.zeros(0))
        self._commit(here, here, here, 0)

    def _descend(self, store: Store | None, callback: Any, bar: tqdm) -> Status:
        landscape, rules = self._landscape, self._rules
        manifold, precondition = landscape.parametrisation.manifold(self._state.here.point), None
        if not np.isfinite(self._state.here.value):
            return Status.NOT_FINITE
        while not (status := self._standstill()):
            here, best, anchor, count, *_ = self._state
            if not rules.allow(count):
                return Status.MAX_ITERATIONS
            if time.time() + self._pace() > rules.deadline:
                return Status.TIME_BUDGET
            if store:
                store.offer(lambda: self._contents(self._result(Status.RUNNING)))
            try:
                if self._needs_gradient and not here.gradient.size:
                    here = best = anchor = landscape(here.point)
                    if not here.finite:
                        return Status.NOT_FINITE
                if count % (_EARLY_REFRESH if count < _SETTLED else _LATE_REFRESH) == 0:
                    anchor, precondition = here, None
                if precondition is None:
                    precondition = (
                        landscape.preconditioner(anchor) if rules.precondition else np.copy
                    )
                here = self._method.step(manifold, landscape, here, precondition)
            except Stop as stop:
                return stop.status
            except ArithmeticError:
                return Status.NOT_FINITE
            if not np.isfinite(here.value):
                return Status.NOT_FINITE
            best = here if landscape.scatters or here.value <= best.value else best
            energy, gradient_norm = (
                landscape.energy(here),
                landscape.scale * np.linalg.norm(here.gradient),
            )
            seconds = time.perf_counter() - self._start
            if count == len(self._rows):
                self._rows = np.pad(self._rows, ((0, count + 1), (0, 0)))
            self._rows[count] = (
                energy,
                gradient_norm,
                seconds,
                landscape.circuits,
                landscape.shots,
                best.value,
            )
            self._commit(here, best, anchor, count + 1)
            bar.set_postfix_str(f"energy density {energy:.9g}", refresh=False)
            bar.update()
            if callback and says_stop(callback(self._result(Status.RUNNING))):
                return Status.INTERRUPTED
        return status

    def _pace(self) -> float:
        """Return the seconds of a recent iteration."""
        times = self._rows[: self._state.done, 2][-4:]
        return (times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else sum(times) / 2

    def _standstill(self) -> Status | None:
        """Return whether the run is at a minimum or stuck elsewhere, once it gains no more."""
        rows, window, tolerance = (
            self._rows[: self._state.done],
            self._window,
            self._rules.tolerance,
        )
        if self._landscape.scatters or len(rows) <= window:
            return None
        if not float(rows[-window - 1][-1]) - float(rows[-1][-1]) < window * tolerance:
            return None
        if isinstance(self._method, LBFGS):  # Its line search would have found a way down.
            return Status.CONVERGED
        here, best = self._state.here, self._state.best
        if self._needs_gradient:
            gradient_norm = max(np.linalg.norm(here.gradient), np.linalg.norm(best.gradient))
            settled = gradient_norm**2 <= _CURVATURE * tolerance
        else:
            settled = here.value - best.value <= window * tolerance
        return Status.CONVERGED if settled else Status.STALLED

    def _commit(self, here: Sample, best: Sample, anchor: Sample, count: int) -> None:
        memory = self._method.state() if hasattr(self._method, "state") else {}
        self._state = _Snapshot(
            here, best, anchor, count, memory, dict(self._rng.bit_generator.state)
        )

    def _finish(self, status: Status) -> Result:
        return self._result(status, *(self._known() or self._landscape.final(self._state.best)))

    def _known(self) -> tuple[float, float] | None:
        """Return the final energy and its error from an earlier call, if no step has followed."""
        earlier = self._earlier
        if earlier and len(earlier.history) == self._state.done and np.isfinite(earlier.stderr):
            return earlier.energy_density, earlier.stderr
        return None

    def _result(self, status: Status, energy: float | None = None, stderr: float = 0.0) -> Result:
        landscape, best = self._landscape, self._state.best
        if energy is None:
            latest = landscape.energy(best), np.nan if landscape.scatters else 0.0
            energy, stderr = self._known() or latest
        columns = self._rows[: self._state.done].T.copy()
        history = History(*columns[:3], *columns[3:5].astype(int))
        weights = landscape.parametrisation.weights([array.copy() for array in best.point])
        return Result(
            self._model,
            self._ansatz,
            weights,
            energy,
            status,
            history,
            stderr,
            landscape.circuits,
            landscape.shots,
            noise=landscape.noise,
        )

    def _contents(self, result: Result) -> Contents:
        state, (header, arrays) = self._state, pack(result)
        for name, sample in zip(_Snapshot._fields, state[:3]):
            arrays[f"{name}_point"] = join(self._landscape.parametrisation.weights(sample.point))
            arrays[f"{name}_value"], arrays[f"{name}_gradient"] = (
                np.array(sample.value),
                sample.gradient,
            )
        arrays |= {f"method_{name}": np.array(values) for name, values in state.memory.items()}
        arrays["lowest_costs"] = self._rows[: state.done, -1].copy()
        return header | {"rng": state.rng}, arrays

    def _restore(self, header: dict, arrays: dict[str, np.ndarray]) -> Result:
        """Go on from a saved state, or from a bare result with an optimiser that starts anew."""
        result, landscape = unpack(header, arrays), self._landscape
        parametrisation, count = landscape.parametrisation, len(result.history)
        if "rng" in header:
            here, best, anchor = (
                Sample(
                    parametrisation.arrays(split(arrays[f"{name}_point"], self._ansatz.shape)),
                    float(arrays[f"{name}_value"]),
                    arrays[f"{name}_gradient"],
                )
                for name in _Snapshot._fields[:3]
            )
            self._method.restore({k.removeprefix("method_"): v for k, v in arrays.items()})
            self._rng.bit_generator.state = header["rng"]
        else:
            point = parametrisation.arrays(result.weights)
            here = best = anchor = landscape.recalled(point, result.energy_density)
            unused = np.random.default_rng([int(self._rng.integers(2**63)), count])
            self._rng.bit_generator.state = unused.bit_generator.state
        lowest = arrays.get("lowest_costs", [math.inf] * count)
        self._rows = np.column_stack([*vars(result.history).values(), lowest])
        self._start -= result.history.seconds[-1] if count else 0
        landscape.circuits, landscape.shots = result.circuits, result.shots
        self._commit(here, best, anchor, count)
        return result
