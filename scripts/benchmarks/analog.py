"""The user's own decks: formulas, the SRAM example, speed and memory."""

import json
import logging
import math
import os
import shutil
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import NormalDist
from typing import Any

from harness import BINARY, ROOT, WORK, measure, results_of, row, table

SRAM = ROOT / "configs/analog/sram.toml"
JOBS = len(os.sched_getaffinity(0))
CHAIN = "".join(f"r{place} {place + 1} {place} 100\n" for place in range(50))
# A deck, what varies in it, and the value that is passed as often as a normal passes so many sigmas.
FORMULAS: dict[str, tuple[str, str, Callable[[float], float]]] = {
    "divider": (
        "V1 in 0 2\nR1 in mid 1k\nR2 mid 0 1k\n.control\nop\nlet out = v(mid)\nprint out\nquit\n.endc\n",
        'element = [{ name = "r*", sigma = "2%" }]',
        lambda sigmas: 1 + 0.02 * sigmas / math.sqrt(2 - (0.02 * sigmas) ** 2),
    ),
    "RC delay": (
        "V1 in 0 1\nR1 in x 1k\nC1 x 0 1n ic=0\n.tran 20n 1.2u uic\n.meas tran out when v(x)=0.5\n",
        'element = [{ name = "*", sigma = "3%", distribution = "lognormal" }]',
        lambda sigmas: 1e-6 * math.log(2) * math.exp(0.03 * math.sqrt(2) * sigmas),
    ),
    "50 resistors": (
        f"i1 0 50 1m\n{CHAIN}.control\nop\nlet out = v(50)\n.endc\n",
        'element = [{ name = "r*", sigma = "5%" }]',
        lambda sigmas: 5 + 0.005 * math.sqrt(50) * sigmas,
    ),
}


def experiment(name: str, limit: float | None = None) -> Path:
    deck, variation, _ = FORMULAS[name]
    path = WORK / f"{name.replace(' ', '-')}.toml"
    path.with_suffix(".cir").write_text(f"* {name}\n{deck}.end\n")
    lines = ["[circuit]", f"deck = {json.dumps(path.with_suffix('.cir').name)}", "[variation]", variation]
    lines += ["[[measure]]", 'kind = "spice"', 'name = "out"', "" if limit is None else f"max = {limit!r}"]
    path.write_text("\n".join(lines))
    return path


def command(path: Path, *settings: str) -> list[str | Path]:
    shutil.rmtree(WORK / "runs/analog", ignore_errors=True)
    overrides = (f"--set={setting}" for setting in ("estimate.search=0", *settings))
    return [BINARY, "run", path, "--out", WORK / "runs/analog", f"--jobs={JOBS}", *overrides]


def result(path: Path, *settings: str) -> dict[str, Any]:
    """The limits here are meant to be broken or undecided, so the verdict is of no interest."""
    done = subprocess.run(command(path, *settings), capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1, 3):
        raise SystemExit(done.stderr)
    return results_of(WORK / "runs/analog")[0]


def interval(found: dict[str, float], style: str) -> str:
    return f"{found['estimate']:{style}} ({found['lower']:{style}} to {found['upper']:{style}})"


def analog_formulas() -> None:
    """Rare levels and failure probabilities of three decks, against their formulas (2 minutes)."""
    columns = "Deck", "Rarity", "Formula", "Level", "Probability beyond the formula's level", "Simulations"
    table("One run each, with 95% intervals", *columns)
    for name, (_, _, level) in FORMULAS.items():
        for rarity in 1e-6, 1e-9:
            truth = level(-NormalDist().inv_cdf(rarity))
            found = result(experiment(name, truth), f"estimate.rarity={rarity}", "estimate.samples=1000")
            shown = interval(found["level"], ".5g"), interval(found["failure_probability"], ".2g")
            row(name, f"{rarity:g}", f"{truth:.5g}", *shown, f"{found['simulations']:,}")


def analog_sram() -> None:
    """The SRAM example against brute force near 1e-3, and its interval near 1e-9 (4 minutes)."""
    table("The SRAM cell's access time", "Limit", "Method", "Failure probability", "Simulations", "Failed")
    for limit, method, settings in [
        ("67.5ps", "brute force", ["estimate.samples=40000", "estimate.subset=0", "estimate.rarity=1e-3"]),
        ("67.5ps", "subset", ["estimate.samples=100", "estimate.subset=8000", "estimate.rarity=1e-3", "seed=2"]),
        ("82ps", "subset", []),
    ]:
        found = result(SRAM, f"measure.0.max={limit}", *settings)
        row(limit, method, interval(found["failure_probability"], ".3g"), f"{found['simulations']:,}", found["failed"])


def rate(count: int, work: Callable[[], object]) -> float:
    began = time.monotonic()
    work()
    return count / (time.monotonic() - began)


def batch_loop(deck: Path, count: int) -> None:
    with ThreadPoolExecutor(JOBS) as threads:
        batch = ["ngspice", "-n", "-b", str(deck)]
        list(threads.map(lambda _: subprocess.run(batch, capture_output=True, check=True), range(count)))


def spicelib_runner(deck: Path, count: int) -> None:
    from spicelib import SimRunner
    from spicelib.sim.tookit.montecarlo import Montecarlo
    from spicelib.simulators.ngspice_simulator import NGspiceSimulator

    # It complains of each raw file that a control block's `quit` leaves unwritten, which only saves it time.
    logging.getLogger("spicelib").setLevel(logging.CRITICAL)
    runner = SimRunner(simulator=NGspiceSimulator, parallel_sims=JOBS, output_folder=str(WORK / "runs/spicelib"))
    analysis = Montecarlo(str(deck), runner)
    analysis.set_tolerance("R", 0.03)
    analysis.run_analysis(num_runs=count)
    if runner.okSim != count:
        raise SystemExit(f"spicelib finished {runner.okSim} of {count} simulations")


def analog_speed() -> None:
    """Samples a second against a loop of ngspice -b and spicelib's Monte Carlo runner (1 minute)."""
    table(f"Samples a second on {JOBS} cores", "Deck", "tailspice", "`ngspice -b`", "Ratio", "spicelib", "Ratio")
    for name in "divider", "RC delay":
        row(name, *speeds(experiment(name)))


def speeds(path: Path) -> list[str]:
    deck = path.with_suffix(".cir")
    ours = rate(5000, lambda: measure(command(path, "estimate.samples=5000", "estimate.subset=0")))
    loop, theirs = rate(300, lambda: batch_loop(deck, 300)), rate(60, lambda: spicelib_runner(deck, 60))
    return [f"{ours:,.0f}", f"{loop:.0f}", f"{ours / loop:.1f}×", f"{theirs:.0f}", f"{ours / theirs:.0f}×"]


def analog_memory() -> None:
    """Memory while sampling a deck 100,000 times (1 minute)."""
    table("Memory of the largest process, sampling the divider", "Samples", "Peak memory")
    for samples in 10_000, 100_000:
        sampling = command(experiment("divider"), f"estimate.samples={samples}", "estimate.subset=0")
        row(f"{samples:,}", f"{measure([*sampling, '--shard=1/1']).megabytes:.1f} MB")
