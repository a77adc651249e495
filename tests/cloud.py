"""A stand-in for IBM's service, with the results and the errors that its client gives."""

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit_ibm_runtime.exceptions import RuntimeJobFailureError, RuntimeJobNotFound

TOKEN = "a-secret-token"


class Crash(BaseException):
    """Ends the user's process, as far as a device can tell."""


class Cloud:
    """A sampler and its service in one. Every shot is random, so no two jobs agree by chance.

    Args:
        crash: The number of the request for a result during which the process ends.
        failing: The number of the job that fails.
    """

    def __init__(self, crash=None, failing=None):
        self.crash, self.failing, self.token = crash, failing, TOKEN
        self.jobs, self.fetches, self._service = {}, 0, self

    def run(self, pubs, *, shots):
        job = CloudJob(self, len(self.jobs) + 1, [SamplerPub.coerce(pub, shots) for pub in pubs])
        self.jobs[job.job_id()] = job
        return job

    def job(self, job_id):
        if job_id not in self.jobs:
            raise RuntimeJobNotFound(f"Job not found: {job_id}")
        return self.jobs[job_id]

    @property
    def shots(self):
        return sum(pub.size * pub.shots for job in self.jobs.values() for pub in job.pubs)

    @property
    def sent(self):
        """Each gate that was sent, as its name and its physical qubits."""
        circuits = [pub.circuit for job in self.jobs.values() for pub in job.pubs]
        return {(s.name, tuple(c.find_bit(q).index for q in s.qubits)) for c in circuits for s in c}


class CloudJob:
    def __init__(self, cloud, number, pubs):
        self.cloud, self.number, self.pubs = cloud, number, pubs

    def job_id(self):
        return f"job-{self.number}"

    def status(self):
        return "ERROR" if self.number == self.cloud.failing else "DONE"

    def result(self):
        self.cloud.fetches += 1
        if self.cloud.fetches == self.cloud.crash:
            raise Crash
        if self.status() == "ERROR":
            raise RuntimeJobFailureError(f"Unable to retrieve job result. {TOKEN}")
        rng = np.random.default_rng(self.number)
        bits = [rng.random((*p.shape, p.shots, p.circuit.num_clbits)) < 0.2 for p in self.pubs]
        bins = (DataBin(c=BitArray.from_bool_array(b), shape=b.shape[:-2]) for b in bits)
        return PrimitiveResult([SamplerPubResult(data) for data in bins])
