"""One experiment with all chosen methods: its circuits, their shots, and its error bar.

Each circuit gets shots in proportion to a bound on the standard deviation that it adds, which
minimises the variance. The noise scales 1, 3 and 5 share theirs as 15 : 10 : 3, for 3.5 times the
error bar of an unmitigated run. The calibration is sized for readout errors of a few percent.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml

from ...ansatz.steps import RESET
from ...circuits.blueprint import Blueprint
from ...circuits.operations import measure_and_reset
from ..estimate import Estimate
from ..experiment import FEWEST_SHOTS, Experiment, Job, Options, expval, share_out
from ..groups import Group
from . import parity, readout
from .folding import FoldingDevice, extrapolation
from .methods import READOUT, SYMMETRY, ZNE
from .readout import Rates
from .run_options import RunOptions

#: The standard deviation that a shot of calibration leaves, as a share of that of a shot of the
#: state. It is about √(8e) for readout errors e of a few percent, and less for several qubits.
_CALIBRATION_SPREAD = 0.4
#: The fewest shots of a calibration circuit, and of one that must keep some with the right parity.
_FEWEST_CALIBRATING, _FEWEST_CHECKED = 20, 40
_NO_CIRCUIT = Blueprint((), 0, ())
#: The step in a readout rate by which its error is propagated, as a finite difference.
_STEP = 1e-6


class MitigatedExperiment(Experiment):
    """Runs each circuit at every scale of the noise, and calibrates the qubits that they read.

    Results are understood as those of the tapes that were built last.
    """

    def __init__(
        self,
        parametrisation: Any,
        make_ensemble: Any,
        device: Any,
        shots: Any,
        options: Options,
        *rest: Any,
    ) -> None:
        self._methods = options.mitigation
        self._checks_parity = SYMMETRY in self._methods
        if self._checks_parity and not parametrisation.layout.symmetry.keeps_parity:
            raise ValueError(
                "mitigation='symmetry' needs a state that conserves a parity. Use "
                "tm.Ansatz(..., symmetry='z2') or 'u1'."
            )
        if self._checks_parity and not shots:
            raise ValueError("mitigation='symmetry' drops shots, so it needs some. Pass shots=.")
        self._weights = extrapolation() if ZNE in self._methods else {1: 1.0}
        self._calibration = _CALIBRATION_SPREAD * (READOUT in self._methods)
        self._fewest = _FEWEST_CHECKED if self._checks_parity else FEWEST_SHOTS
        sizes = list(map(abs, self._weights.values()))
        self.least_shots = math.ceil(self._fewest * (sum(sizes) + self._calibration) / min(sizes))
        super().__init__(parametrisation, make_ensemble, device, shots, options, *rest)
        if self._checks_parity:  # Only single shots tell the outcomes before resets.
            self._route = self._route._replace(reset=measure_and_reset, mcm_method=None)
        self._jobs: Sequence[Job] = ()
        self._qubits: list[tuple[Hashable, ...]] = []
        self._parity: list[parity.ParityCheck] = []

    def jobs(self, rng: np.random.Generator | None) -> list[Job]:
        """Return the jobs of all scales, which share their paths, and then those that calibrate.

        A sum of independent parts has the least variance when each gets shots in proportion to
        its standard deviation.
        """
        plain = self._settings(rng, grouped=self._by_setting or bool(self._calibration))
        jobs = [job._replace(scale=scale) for scale in self._weights for job in plain]
        spreads = [abs(self._weights[job.scale]) * job.spread for job in jobs]
        fewest = [self._fewest] * len(jobs)
        if self._calibration and jobs:
            bits = sum(map(self._bits, plain))
            count = 2 * readout.batch_count(self.device, self.width, bits)
            jobs += [Job(k // 2, _NO_CIRCUIT, 0.0, prepares=k % 2) for k in range(count)]
            spreads += [self._calibration * sum(job.spread for job in plain) / count] * count
            fewest += [_FEWEST_CALIBRATING] * count
        if self.shots and self.shots < sum(fewest):
            raise ValueError(
                f"shots must be at least {sum(fewest)} for the {len(jobs)} circuits of "
                f"mitigation={self._methods}, got {self.shots}."
            )
        return share_out(self.shots, jobs, spreads, fewest)

    def tapes(self, data: Sequence, jobs: Sequence[Job]) -> list:
        """Return the tape of each job, and note which qubits it reads."""
        self._jobs, (measuring, calibrating) = jobs, _parts(jobs)
        plain = [job for job in measuring if job.scale == 1]
        with qml.QueuingManager.stop_recording():
            built = (self._checked_tapes if self._checks_parity else super().tapes)(data, plain)
            read = [readout.read_qubits(self.device, t) if calibrating else () for t in built]
            batches = readout.batches(self.device, sum(read, ()), len(calibrating) // 2)
            self._qubits = read * len(self._weights) + [batches[job.term] for job in calibrating]
            tapes = [
                tape.copy(
                    operations=[RunOptions(job.scale, job=k), *tape.operations],
                    shots=job.shots,
                    trainable_params=tape.trainable_params,
                )
                for k, (job, tape) in enumerate(zip(measuring, built * len(self._weights)))
            ]
            return tapes + [
                readout.calibration_tape(self.device, batches[job.term], job.prepares, job.shots)
                for job in calibrating
            ]

    def execute(self, tapes: Sequence, diff_method: Any = None) -> Sequence:
        """Return the result of each tape. Samples are tallied."""
        device = self.device if readout.places_circuits(self.device) else FoldingDevice(self.device)
        if diff_method:
            count = len(_parts(self._jobs)[0])
            calibration = qml.execute(tapes[count:], device) if tapes[count:] else ()
            tapes, mcm_method = tapes[:count], self.mcm_method
            if self._checks_parity:
                tapes, device = self._as_means(tapes, device, calibration)
            return [*qml.execute(tapes, device, diff_method, mcm_method=mcm_method), *calibration]
        results = qml.execute(tapes, device, mcm_method=self.mcm_method)
        checked = zip(results, tapes[: len(self._parity)])
        tallied = [parity.tally(samples, tape.shots.total_shots) for samples, tape in checked]
        return [*tallied, *results[len(tallied) :]]

    def shifted_circuits(self, job: Job) -> int:
        """Return the circuits that the gradient of one job takes. Its folds shift together."""
        return super().shifted_circuits(job) if job.prepares is None else 0

    def value(self, jobs: Sequence[Job], results: Sequence) -> Any:
        """Return the mitigated estimate, in the framework of the results."""
        return self._sum(jobs, results, self._weights, self._rates(jobs, results)[0])

    def estimate(self, jobs: Sequence[Job], results: Sequence) -> Estimate:
        """Return the mitigated estimate, with the steps that led to it."""
        calibration = self._rates(jobs, results)
        plain = [job for job in _parts(jobs)[0] if job.scale == 1]
        raw, kept = results[: len(plain)], None
        if self._checks_parity:
            plain, raw, kept = self._unchecked(plain, raw)
        scales = self._weights if len(self._weights) > 1 else ()
        scaled = [(s, *self._with_error(jobs, results, {s: 1}, *calibration)) for s in scales]
        return replace(
            self._summary(jobs, *self._with_error(jobs, results, self._weights, *calibration)),
            mitigation=self._methods,
            raw=self._summary(plain, *self._mean_and_error(plain, raw)),
            scaled=tuple(scaled),
            kept=kept,
        )

    def frequencies(self, jobs: Sequence[Job], results: Sequence) -> list[np.ndarray]:
        """Return the mitigated frequencies of each setting of each path. Some may be negative."""
        rates, _ = self._rates(jobs, results)
        weighted = []
        for k, job in enumerate(_parts(jobs)[0]):
            if self._checks_parity:
                rows, shares = results[k]
                qubits = self._qubits[k] or range(rows.shape[1])
                kept = self._parity[k].kept_frequencies(rows, shares, qubits, rates)
            else:
                kept = readout.true_frequencies(np.asarray(results[k]), self._qubits[k], rates)
            _check_kept(kept.sum(), job)
            weighted.append(self._weights[job.scale] * kept / kept.sum())
        settings = len(weighted) // len(self._weights)
        return [np.sum(weighted[k::settings], axis=0) for k in range(settings)]

    def _as_means(self, tapes: Sequence, device: Any, calibration: Sequence) -> tuple[list, Any]:
        """Return tapes that a gradient can shift, and a device that answers for their samples."""
        jobs = self._jobs
        rates, _ = self._rates(jobs, [*[None] * len(tapes), *calibration])
        device = parity.SelectingDevice(
            device,
            [tape.measurements[0] for tape in tapes],
            lambda k, tallied: self._moments(k, jobs[k], tallied, rates)[0],
        )
        with qml.QueuingManager.stop_recording():
            means = [
                tape.copy(
                    operations=tape.operations,
                    measurements=[expval({job.group.basis: 1.0}, self.wires)],
                    trainable_params=tape.trainable_params,
                )
                for job, tape in zip(jobs, tapes)
                if job.group
            ]
        return means, device

    def _unchecked(self, jobs: list[Job], results: Sequence) -> tuple[list[Job], list, float]:
        """Return jobs and results as if no parity were read, and the share that had it right."""
        plain, odds, passed = [], [], 0.0
        for job, check, (rows, shares) in zip(jobs, self._parity, results):
            plain.append(job._replace(group=job.group and Group("", check.values(job.group))))
            odds.append(np.bincount(check.outcomes(rows), shares, len(check.signs)))
            kept = check.kept_frequencies(rows, shares, range(rows.shape[1]), {})
            passed += (job.shots or 0) * kept.sum()
        return plain, odds, float(passed / sum(job.shots or 0 for job in jobs)) if jobs else 1.0

    def _bits(self, job: Job) -> int:
        """Return the most bits that a job reads."""
        if self._checks_parity or job.group is None:
            return job.circuit.width + job.circuit.tally(RESET)
        return len(job.group.basis.replace("I", ""))

    def _checked_tapes(self, data: Sequence, jobs: Sequence[Job]) -> list:
        symmetry = self.parametrisation.layout.symmetry
        circuits = [parity.unturned(job.circuit, symmetry) for job in jobs]
        built = self._operations(data, circuits)
        checked = [
            parity.checked_tape(built[c], c, job.group, symmetry, self.wires, job.shots)
            for job, c in zip(jobs, circuits)
            if job.group
        ]
        self._parity = [check for _, check in checked] * len(self._weights)
        return [tape for tape, _ in checked]

    def _rates(self, jobs: Sequence[Job], results: Sequence) -> tuple[Rates, Rates]:
        return readout.calibrate(
            (qubits, job.prepares, job.shots, result)
            for job, qubits, result in zip(jobs, self._qubits, results)
            if job.prepares is not None
        )

    def _moments(self, k: int, job: Job, result: Any, rates: Rates) -> tuple[Any, Any]:
        """Return the mean of the k-th job, and a function from that to the variance of a shot."""
        if job.group is None or (self._checks_parity and not isinstance(result, tuple)):
            return result, None
        if not self._checks_parity:
            values = readout.corrected(job.group.values, self._qubits[k], rates)
            return qml.math.sum(result * values), lambda mean: result @ (values - mean) ** 2
        rows, shares = result
        qubits = self._qubits[k] or range(rows.shape[1])
        values, counts = self._parity[k].weights(job.group, rows, qubits, rates)
        _check_kept(kept := shares @ counts, job)
        return shares @ values / kept, lambda mean: shares @ (values - mean * counts) ** 2 / kept**2

    def _sum(
        self, jobs: Sequence[Job], results: Sequence, weights: Mapping[int, float], rates: Rates
    ) -> Any:
        terms = (
            weights[job.scale] * job.share * self._moments(k, job, results[k], rates)[0]
            for k, job in enumerate(_parts(jobs)[0])
            if job.scale in weights
        )
        return sum(terms, self.ensemble.constant)

    def _with_error(
        self,
        jobs: Sequence[Job],
        results: Sequence,
        weights: Mapping[int, float],
        rates: Rates,
        uncertainties: Rates,
    ) -> tuple[float, float]:
        """Return a weighted sum over scales, and its error from shots, paths and calibration."""
        measuring, moments = _parts(jobs)[0], []
        for k, job in enumerate(measuring):
            mean, scatter = self._moments(k, job, results[k], rates)
            noise = scatter(mean) / (job.shots - 1) if job.shots else 0.0
            weight = weights.get(job.scale, 0.0)
            moments.append((weight * float(mean), weight**2 * noise))
        value = self._sum(jobs, results, weights, rates)
        variance = self._variance(measuring, moments)
        for qubit, rate in rates.items():
            for step, uncertainty in zip(_STEP * np.eye(2), uncertainties[qubit]):
                moved = self._sum(jobs, results, weights, {**rates, qubit: rate + step})
                variance += ((moved - value) / _STEP) ** 2 * uncertainty
        return float(value), math.sqrt(variance)


def _check_kept(share: float, job: Job) -> None:
    if share <= 0:
        raise qml.exceptions.DeviceError(
            f"None of the {job.shots} shots of a circuit had the right parity. Use more shots."
        )


def _parts(jobs: Sequence[Job]) -> tuple[list[Job], list[Any]]:
    """Return the jobs that measure the state, and those that calibrate."""
    return [j for j in jobs if j.prepares is None], [j for j in jobs if j.prepares is not None]
