"""The cells' leakage models against whole circuits in ngspice, and their speed."""

import csv
from pathlib import Path

from harness import PLAIN_ONLY, iscas85, results_of, row, table

LEAKAGE = ["leakage"]
# Aghababa's 3 sigma of 8% and 6% in length, and 20% in threshold.
PAPER = "variation.length={die='2.667%',region='2%'}", "variation.vth={device='6.667%'}"
RANKS = "90", "95", "99"


def watts(folder: Path) -> list[float]:
    with (folder / "samples.csv").open() as file:
        return [float(line["leakage"]) for line in csv.DictReader(file)]


def leakage_accuracy() -> None:
    """Leakage of dies of c17 and c432, against the whole circuit in ngspice (2 minutes)."""
    columns = (f"Error at the {rank}th" for rank in RANKS)
    table("The same dies, each in a random state", "Circuit", "Dies", *columns, "Largest error of one die")
    for name, dies in ("c17", 10_000), ("c432", 100):
        settings = *PAPER, *PLAIN_ONLY, f"estimate.samples={dies}", "stimulus.each_die=random"
        runs = []
        for engine in "table", "ngspice":
            folder, _ = iscas85(name).run(*settings, f"engine.kind={engine}", jobs=2, measures=LEAKAGE)
            runs.append((results_of(folder)[0]["percentiles"], watts(folder)))
        (fast, fast_dies), (exact, exact_dies) = runs
        largest = max(abs(ours / theirs - 1) for ours, theirs in zip(fast_dies, exact_dies))
        row(name, f"{dies:,}", *(f"{fast[rank] / exact[rank] - 1:+.2%}" for rank in RANKS), f"{largest:.2%}")


def leakage_speed() -> None:
    """A million dies of c432 (2 minutes)."""
    table("A million dies of c432, from the command to the report", "Each die", "Time on 2 cores", "Processor time")
    for name, state in ("In one state", [f"measure.0.state='{'01' * 18}'"]), ("Averaged over states", []):
        settings = *PAPER, *PLAIN_ONLY, "estimate.samples=1000000", *state
        _, cost = iscas85("c432").run(*settings, jobs=2, measures=LEAKAGE)
        row(name, f"{cost.wall:.0f} s", f"{cost.processor:.0f} s")
