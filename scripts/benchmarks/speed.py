"""The table engine's speed, and how the program scales."""

import json
import os
import random
import statistics

from harness import BINARY, PLAIN_ONLY, ROOT, WORK, Case, iscas85, measure, row, table

PEAK = ["peak_current"]


def speed() -> None:
    """The table engine against the ngspice pool, on one core (2 minutes)."""
    table("Processor time a pair", "Circuit", "ngspice pool", "Table engine", "Ratio")
    ratios = []
    for name, pairs in ("c432", 20), ("c880", 10), ("c1908", 6):
        slow, fast = iscas85(name).seconds_each("ngspice", pairs), iscas85(name).seconds_each("table", 400 * pairs)
        ratios.append(slow / fast)
        row(name, f"{slow:.2f} s", f"{fast * 1e3:.3f} ms", f"{slow / fast:,.0f}×")
    row("geometric mean", "", "", f"{statistics.geometric_mean(ratios):,.0f}×")


def whole_runs() -> None:
    """Whole c432 runs on all cores, with tables cached (1 minute)."""
    case = iscas85("c432")
    measure(case.command("check"))
    table("c432, peak current, with the cross-check", "Run", "Wall time", "Processor time")
    for name, settings in ("10,000 pairs", ["estimate.subset=0", "estimate.search=0"]), ("default budgets", []):
        _, cost = case.run(*settings, jobs=os.cpu_count() or 1, measures=PEAK)
        row(name, f"{cost.wall:.1f} s", f"{cost.processor:.1f} s")


def adder(bits: int) -> Case:
    path = WORK / f"adder{bits}.bench"
    path.write_text(measure([ROOT / "scripts/circuits.py", "adder", str(bits)]).output)
    return Case(f"adder{bits}", path)


def scale() -> None:
    """Time against size and activity, and memory at a million transistors (1 minute)."""
    table("Ripple-carry adders", "Transistors", "Activity", "Start", "A sample", "For each toggling input", "Memory")
    for bits, activity, samples in (230, 0.5, 400), (2_300, 0.5, 40), (23_000, 0.5, 6), (23_000, 0.05, 20):
        generated = adder(bits)
        case = Case(generated.name, generated.netlist, settings=(f"stimulus.activity={activity}",))
        size = json.loads(measure([*case.command("check", *PLAIN_ONLY), "--json"]).output)["transistors"]
        command = case.sampling("table", samples)
        whole, idle = measure(command), measure(command)
        each = (whole.processor - idle.processor) / samples
        each_input = f"{each / (2 * bits * activity) * 1e6:.1f} µs"
        row(
            f"{size:,}",
            activity,
            f"{idle.processor:.2f} s",
            f"{each * 1e3:.1f} ms",
            each_input,
            f"{whole.megabytes:.0f} MB",
        )


def fit() -> None:
    """`fit` on ten million rows (1 minute)."""
    generator, path = random.Random(1), WORK / "rows.csv"
    with path.open("w") as file:
        file.write("run,current\n")
        file.writelines(f"{run},{generator.gauss(10, 1):.6f}m\n" for run in range(10_000_000))
    cost = measure([BINARY, "fit", path])
    path.unlink()
    table("`fit`, with SPICE suffixes", "Rows", "Processor time", "Memory")
    row("10,000,000", f"{cost.processor:.1f} s", f"{cost.megabytes:.0f} MB")
