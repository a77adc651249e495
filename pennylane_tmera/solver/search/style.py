"""The numbers in which the search for a perfect machine and that for a noisy one differ."""

from typing import NamedTuple


class Style(NamedTuple):
    """How large fresh ansätze are, and how long turns.

    Attributes:
        spans: The sites that the layers of a fresh start span, on a chain and on a plane.
        steps_per_qubit: Its Trotter steps for each qubit of a site.
        opening_width: The most qubits of the first fresh start, if any ansatz is that narrow.
        first_answer: The iterations on the smallest ansatz.
        least_iterations: An ansatz is tried only if the budget still covers this many iterations.
        turn: The least and the most iterations of a grown state's turn. A fresh start's first
            turn is the least.
        race_size: How many ansätze start in one race.
        moves: The ways to grow the best state.
    """

    spans: tuple[int, int]
    steps_per_qubit: float
    opening_width: int
    first_answer: int
    least_iterations: int
    turn: tuple[int, int]
    race_size: int
    moves: tuple[str, ...]


#: Gates are free, so ansätze start deep, where there are fewer local minima. Up to 8 qubits an
#: iteration is mostly overhead. L-BFGS needs some 100 iterations to learn the curvature.
PERFECT = Style(
    spans=(100, 9),
    steps_per_qubit=2,
    opening_width=8,
    first_answer=10,
    least_iterations=100,
    turn=(100, 400),
    race_size=3,
    moves=("free", "plaquettes", "steps", "layers", "bonds", "complex"),
)

#: A larger ansatz is often worse, so ansätze start small. A pruning cannot be judged half way, so
#: each turn is a whole one. Beyond 1,800 iterations another ansatz gains more than another round.
NOISY = Style(
    spans=(16, 4),
    steps_per_qubit=0.5,
    opening_width=4,
    first_answer=150,
    least_iterations=1000,
    turn=(1800, 1800),
    race_size=1,
    moves=("free", "one layer", "retune", "one step"),
)
