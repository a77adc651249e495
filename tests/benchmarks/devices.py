"""The device tmera.cone: wide circuits, resets and noise."""

import time

import pennylane as qml
from harness import main, seconds, table

import pennylane_tmera as tm

ISING = tm.models.ising()


def wide():
    ansatz, start = tm.Ansatz(), time.perf_counter()
    hamiltonian = qml.spin.transverse_ising("chain", [1024], boundary_condition=True)
    building = time.perf_counter() - start

    @qml.qnode(qml.device("tmera.cone"))
    def energy(weights):
        tm.TMERA(weights, ansatz, range(1024))
        return qml.expval(hamiltonian)

    start = time.perf_counter()
    qml.grad(energy)(qml.numpy.array(ansatz.init()))
    table(
        ["Building the Hamiltonian, s", "First value and gradient, s"],
        [(f"{building:.2f}", f"{time.perf_counter() - start:.2f}")],
    )


def resets():
    ansatz = tm.Ansatz()
    ops = tm.CausalCone(ansatz.init(scale=1.0), ansatz, [21, 22], range(9)).decomposition()
    ops = [
        op if isinstance(op, qml.ops.MidMeasure) else qml.QubitUnitary(op.matrix(), op.wires)
        for op in ops
    ]
    channels = [
        qml.ResetError(1.0, 0.0, op.wires) if isinstance(op, qml.ops.MidMeasure) else op
        for op in ops
    ]

    def run(name, ops):
        return qml.execute(
            [qml.tape.QuantumScript(ops, [qml.expval(qml.X(0) @ qml.Y(1))])],
            qml.device(name, wires=9),
        )[0]

    start = time.perf_counter()
    difference = abs(run("default.mixed", channels) - run("tmera.cone", ops))
    both, ours = time.perf_counter() - start, seconds(lambda: run("tmera.cone", ops))
    row = (
        len(ops),
        f"{difference:.0e}",
        f"{both - ours:.2f}",
        f"{ours:.3f}",
        f"{both / ours - 1:.0f}×",
    )
    table(["Operations", "Difference", "default.mixed, s", "tmera.cone, s", "Speed-up"], [row])


def noise():
    ansatz = tm.Ansatz(layers=1, bond_qubits=1, scale_invariant=True)
    weights = tm.solve(ISING, ansatz, max_iterations=300, progress=False).weights

    def depolarise(op, **_):
        for wire in op.wires:
            qml.DepolarizingChannel(1e-3, wire)

    model = qml.NoiseModel({qml.BooleanFn(lambda op: op.name == "QubitUnitary"): depolarise})

    def row(layers):
        deep, repeated = ansatz.unroll(weights, layers)
        qnode = tm.cone_qnode(ISING, deep, "tmera.cone", average="auxiliary", reset=True)
        return layers, f"{qml.add_noise(qnode, model)(repeated) - qnode(repeated):.3e}"

    table(["T", "Energy shift"], map(row, (1, 2, 3, 4, 6, 8, 16, 32)))


if __name__ == "__main__":
    main(wide, resets, noise)
