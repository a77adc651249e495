"""Run every benchmark, one after the other."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    for name in (
        "accuracy",
        "speed",
        "search",
        "moves",
        "preparation",
        "devices",
        "hybrid",
        "amplitudes",
        "lattices",
        "planes",
        "symmetry",
        "singlets",
        "critical",
        "observables",
        "noise",
        "hardware",
        "tomography",
    ):
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
