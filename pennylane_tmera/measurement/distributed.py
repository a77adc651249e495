"""Devices around another one, such as one that spreads its circuits over an executor."""

from concurrent.futures import FIRST_EXCEPTION, Executor, Future, wait
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml

from .._parallel import on_one_thread
from .._pennylane import config_for_copy
from .seeds import draw_seed, separate_copy

#: The circuits per task. It is fixed, so that results do not depend on the number of workers.
_CHUNK = 32
#: The seconds of one wait for tasks. On Windows, a wait without an end ignores Ctrl-C.
_POLL = 0.5


class WrappedDevice(qml.devices.Device):
    """Does all as the device that it wraps."""

    def __init__(self, device: Any) -> None:
        super().__init__(wires=device.wires)
        self._device = device
        self.read_qubits = getattr(device, "read_qubits", None)
        self.capabilities = device.capabilities
        self.has_reset = getattr(device, "has_reset", False)
        self.num_qubits = getattr(device, "num_qubits", None)

    @property
    def name(self) -> str:
        """The name of the wrapped device."""
        return self._device.name

    def setup_execution_config(self, config: Any = None, circuit: Any = None) -> Any:
        """Configure as the wrapped device does."""
        return self._device.setup_execution_config(config, circuit)

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        """Preprocess as the wrapped device does."""
        return self._device.preprocess_transforms(execution_config)

    def execute(self, circuits: Any, execution_config: Any = None) -> tuple:
        """Run a batch of circuits."""
        return self._device.execute(circuits, execution_config)


class DistributedDevice(WrappedDevice):
    """Prepares circuits as the wrapped device does, and runs them on copies of it."""

    def __init__(self, device: Any, executor: Executor, rng: np.random.Generator) -> None:
        super().__init__(device)
        self._executor = executor
        self._rng = np.random.default_rng([draw_seed(device), int(rng.integers(2**63))])

    def execute(self, circuits: Any, execution_config: Any = None) -> tuple:
        """Run a batch of circuits."""
        chunks = [circuits[start : start + _CHUNK] for start in range(0, len(circuits), _CHUNK)]
        # The circuits are shifted already, and a gradient transform cannot be pickled.
        return on_one_thread(self._gather, chunks, replace(execution_config, gradient_method=None))

    def _gather(self, chunks: list, config: Any) -> tuple:
        futures: list[Future] = []
        try:
            for chunk in chunks:
                device = self._copy()
                futures.append(
                    self._executor.submit(on_one_thread, _execute, device, chunk, config)
                )
            waiting = set(futures)
            while waiting:
                done, waiting = wait(waiting, _POLL, FIRST_EXCEPTION)
                for future in done:
                    future.result()
        except BaseException:  # After a failure or Ctrl-C, no further task may start.
            for future in futures:
                future.cancel()
            raise
        return tuple(result for future in futures for result in future.result())

    def _copy(self) -> Any:
        """Return a copy of the device with shots that no other copy draws."""
        return separate_copy(self._device, int(self._rng.integers(2**63)))


def submits_jobs(device: Any) -> bool:
    """Whether a device keeps an account of paid jobs, which copies of it could not share."""
    return getattr(device, "submits_jobs", False)


def _execute(device: Any, circuits: Any, config: Any) -> Any:
    return device.execute(circuits, config_for_copy(config, device))
