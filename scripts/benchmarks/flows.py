"""Mapped netlists, flip-flops and parasitics."""

import json
import os
import tempfile

from accuracy import compare, heading
from harness import DATA, PLAIN_ONLY, Case, measure, results_of, row, table

NANGATE = {
    "cells": [str(DATA / "cells/nangate45/*.cdl")],
    "models": [str(DATA / f"models/freepdk45/nom/{model}_VTL.inc") for model in ("NMOS", "PMOS")],
    "vdd": 1.1,
}
SKY130 = {
    "cells": [str(DATA / "cells/sky130_fd_sc_hd/*.spice")],
    "models": [
        str(DATA / f"models/sky130/sky130_fd_pr__{device}__{part}.spice")
        for device in ("nfet_01v8", "pfet_01v8_hvt")
        for part in ("mismatch.corner", "tt.pm3")
    ],
    "vdd": 1.8,
    "scale": 1e-6,
}
TAU, STA = DATA / "verilog/tau2015", DATA / "verilog/opensta"
DESIGNS = [
    (Case("s27", DATA / "iscas89/s27.bench"), 20),
    (Case("s1196", DATA / "iscas89/s1196.bench"), 2),
    (Case("TAU c432 with SPEF", TAU / "c432.v", NANGATE, (f"circuit.spef={TAU / 'c432.spef'}",)), 4),
    (Case("gcd_nangate45", DATA / "verilog/openroad/gcd_nangate45.v", NANGATE), 2),
    (
        Case(
            "gcd_sky130hd with SPEF",
            STA / "gcd_sky130hd.v",
            SKY130,
            (f"circuit.spef={STA / 'gcd_sky130hd.spef'}", "stimulus.period=5ns"),
        ),
        1,
    ),
]


def flow_accuracy() -> None:
    """Accuracy on sequential and library designs (10 minutes)."""
    heading("Largest error of the table engine on sequential and library designs")
    for case, pairs in DESIGNS:
        compare(case, pairs)


def flow_speed() -> None:
    """Speed on those designs, and the time to make their tables (6 minutes)."""
    table("Processor time", "Design", "Transistors", "Tables, once", "ngspice", "Table engine", "Ratio")
    for case, pairs in DESIGNS:
        command = [*case.command("check", "engine.cross_check=0"), "--json", "--jobs=1"]
        usual = os.environ.copy()
        with tempfile.TemporaryDirectory() as empty:
            os.environ["TAILSPICE_CACHE"] = empty
            cold, warm = measure(command), measure(command)
            fast = case.seconds_each("table", 64 * pairs)
        os.environ.clear()
        os.environ.update(usual)
        slow = case.seconds_each("ngspice", (pairs + 1) // 2)
        transistors = json.loads(warm.output)["transistors"]
        tables = cold.processor - warm.processor
        row(
            case.name,
            f"{transistors:,}",
            f"{tables:.0f} s",
            f"{slow:.2f} s",
            f"{fast * 1e3:.2f} ms",
            f"{slow / fast:,.0f}×",
        )


def s38417() -> None:
    """A tail fit from 10,000 cycles of s38417 on all cores; BENCH_SAMPLES sets another number."""
    samples = int(os.environ.get("BENCH_SAMPLES", "10000"))
    case = Case("s38417", DATA / "iscas89/s38417.bench")
    folder, cost = case.run(
        *PLAIN_ONLY, f"estimate.samples={samples}", jobs=os.cpu_count() or 1, measures=["peak_current"]
    )
    result = results_of(folder)[0]
    level = result["level"]
    table("s38417", "Samples", "Failed", "Wall time", "Processor time", "Memory", "Level at 1e-6")
    interval = f"{level['estimate'] * 1e3:.1f} mA ({level['lower'] * 1e3:.1f} to {level['upper'] * 1e3:.1f})"
    row(
        samples, result["failed"], f"{cost.wall:.0f} s", f"{cost.processor:.0f} s", f"{cost.megabytes:.0f} MB", interval
    )
