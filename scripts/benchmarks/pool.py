"""The ngspice pool against plain ngspice."""

import re
import time
from pathlib import Path

from harness import PLAIN_ONLY, ROOT, WORK, Case, iscas85, measure, ngspice, row, samples_of, start, table

PAIRS = 6


def plain(deck: str) -> str:
    """The same circuit as a person would simulate it: an operating point, the card as it is, and a 1 ps step."""
    deck = re.sub(r"^\.ic .*\n", "", deck, flags=re.MULTILINE).replace("rbodymod=0 rgatemod=0", "")
    return re.sub(r"^tran \S+ (\S+) .*$", r"tran 1p \1", deck, flags=re.MULTILINE)


def wall_time(commands: list[list[str | Path]]) -> float:
    """Of running all at once."""
    began = time.monotonic()
    for process in [start(command) for command in commands]:
        process.communicate()
        if process.returncode:
            raise SystemExit(f"exit code {process.returncode} from {process.args!r}")
    return time.monotonic() - began


def pool() -> None:
    """A pooled c432 sample against a plain deck (1 minute)."""
    case = iscas85("c432")
    pooled = case.seconds_each("ngspice", PAIRS)
    folder, _ = case.run(*PLAIN_ONLY, "engine.kind=ngspice", f"estimate.samples={PAIRS}", measures=["peak_current"])
    runs = [ngspice(plain(case.deck(index))) for index in range(PAIRS)]
    alone = sum(cost.processor for _, cost in runs) / PAIRS
    error = max(
        abs(ours["peak_current"] / theirs["peak_current"] - 1) for ours, (theirs, _) in zip(samples_of(folder), runs)
    )
    table(
        f"c432, processor time a pair over {PAIRS} pairs",
        "Plain `ngspice -b`",
        "Pool",
        "Ratio",
        "Largest difference in peak",
    )
    row(f"{alone:.2f} s", f"{pooled:.2f} s", f"{alone / pooled:.1f}×", f"{error:.2%}")


def cores() -> None:
    """What a second core gains, on an idle machine (1 minute)."""
    case = iscas85("c432")
    table("Samples a second on two cores, over those on one", "Engine", "Two jobs", "Two separate processes")
    (WORK / "cores.cir").write_text(plain(case.deck(0)))
    batch: list[str | Path] = ["ngspice", "-n", "-b", "cores.cir"]
    separate = 2 * wall_time([batch]) / wall_time([batch, batch])
    one, two = (wall_time([case.sampling("ngspice", 20, jobs)]) for jobs in (1, 2))
    row("ngspice", f"{one / two:.2f}×", f"{separate:.2f}×")
    one, two = (wall_time([case.sampling("table", 15_000 * jobs, jobs)]) for jobs in (1, 2))
    both = wall_time([case.sampling("table", 15_000, label=label) for label in "ab"])
    row("table", f"{2 * one / two:.2f}×", f"{2 * one / both:.2f}×")


def memory() -> None:
    """The pool's memory over 20,000 samples of c17 (3 minutes)."""
    case = Case("c17", ROOT / "configs/circuits/c17.bench")
    table("Memory of the largest process, c17 in ngspice", "Samples", "Peak memory")
    for samples in 1_000, 20_000:
        row(f"{samples:,}", f"{measure(case.sampling('ngspice', samples)).megabytes:.1f} MB")
