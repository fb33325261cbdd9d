"""A farm's logs, the page's size, and how well `compare` tells a change from noise."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path

from harness import BINARY, PLAIN_ONLY, ROOT, WORK, Case, measure, results_of, row, table

CURRENT = ["peak_current"]
TRIAL_BUDGET = "estimate.samples=2000", "estimate.subset=2400", "estimate.search=400", "estimate.rarity=1e-3"
WORSE_BY = 0.05


def adder() -> Case:
    path = WORK / "adder4.bench"
    path.write_text(measure([ROOT / "scripts/circuits.py", "adder", "4"]).output)
    return Case("adder4", path, {"preset": "45nm"}, ("estimate.enumerate=false",))


def shard_logs(shards: int = 1_000, samples: int = 10_000_000) -> None:
    """Reading and reporting 1,000 shards' logs of 10 million samples (5 minutes)."""
    case = Case("c17-farmed", ROOT / "configs/circuits/c17.bench", {"preset": "45nm"})
    folder = case.fresh_folder("shards")
    command = [*case.command("run", *PLAIN_ONLY, f"estimate.samples={samples}", measures=CURRENT), "--out", folder]
    measure([*command, "--prepare"])
    with ThreadPoolExecutor(cpu_count()) as cores:
        parts = list(
            cores.map(lambda shard: measure([*command, "--jobs=1", f"--shard={shard}/{shards}"]), range(shards))
        )
    last, again = measure(command), measure([BINARY, "report", folder])
    counted = results_of(folder)[0]["samples"]
    if counted != samples:
        raise SystemExit(f"the report holds {counted} samples of {samples}")
    logs = sum(path.stat().st_size for path in (folder / "log").iterdir())
    page = (folder / "report.html").stat().st_size
    title = f"{shards:,} shards, {samples:,} samples of c17 on the table engine"
    table(f"{title}; logs of {logs / 1e6:.0f} MB, a page of {page / 1e3:.0f} kB", "Step", "Time", "Peak memory")
    for step, cost in (
        ("The slowest shard", max(parts, key=lambda cost: cost.wall)),
        ("Last `run`", last),
        ("`report`", again),
    ):
        row(step, f"{cost.wall:.1f} s", f"{cost.megabytes:.0f} MB")


def trial_run(case: Case, label: str, *settings: str) -> Path:
    folder = case.fresh_folder(label)
    command = case.command("run", *TRIAL_BUDGET, "engine.cross_check=1", *settings, measures=CURRENT)
    measure([*command, "--jobs=1", "--out", folder])
    return folder


def wider_transistors(case: Case) -> tuple[str, float]:
    """The setting that raises the mean peak current by about WORSE_BY, and the rise that it gives."""

    def mean(width: float) -> float:
        folder = trial_run(case, "width", "estimate.samples=20000", f"technology.width={width}")
        return float(results_of(folder)[0]["mean"]["estimate"])

    usual = 90e-9
    base = mean(usual)
    width = usual * (1 + WORSE_BY * WORSE_BY / (mean(usual * (1 + WORSE_BY)) / base - 1))
    return f"technology.width={width}", mean(width) / base - 1


def is_flagged(old: Path, new: Path, *flags: str) -> bool:
    done = subprocess.run(
        [BINARY, "compare", old, new, "--jobs=1", *flags], capture_output=True, text=True, check=False
    )
    if done.returncode > 1:
        raise SystemExit(done.stdout + done.stderr)
    return done.returncode == 1


def regressions(trials: int = 100) -> None:
    """How often `compare` flags a circuit made 5% worse, and an unchanged one (5 minutes)."""
    case = adder()
    wider, rise = wider_transistors(case)
    counts = [0] * 5
    for trial in range(trials):
        seed, other_seed = f"seed={2 * trial + 1}", f"seed={2 * trial + 2}"
        old, reseeded = trial_run(case, "old", seed), trial_run(case, "reseeded", other_seed)
        worse = trial_run(case, "worse", seed, wider)
        flags = [is_flagged(old, worse), is_flagged(reseeded, worse), is_flagged(reseeded, worse, "--no-replay")]
        flags += [is_flagged(old, reseeded), is_flagged(old, reseeded, "--tolerance=0")]
        counts = [count + flag for count, flag in zip(counts, flags)]
    table(
        f"`compare` on a 4-bit adder whose wider transistors draw {rise:.2%} more", "New run", f"Flagged, of {trials}"
    )
    cases = ["Worse, same seed", "Worse, another seed", "Worse, another seed, `--no-replay`"]
    for name, count in zip([*cases, "Unchanged, another seed", "Unchanged, another seed, `--tolerance 0`"], counts):
        row(name, count)
