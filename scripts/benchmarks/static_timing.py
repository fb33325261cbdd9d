"""Simulated arrival beside OpenSTA's static one."""

import gzip
import re
from pathlib import Path

from dies import ARRIVAL, DESIGNS
from flows import NANGATE, TAU
from harness import DATA, WORK, Case, measure, results_of, row, table


def static_arrival(netlist: Path, femtofarads: int, path: str = "") -> float:
    """In seconds, with the same drivers, loads and wires. `path` narrows what OpenSTA reports."""
    spef = netlist.with_suffix(".spef")
    library = WORK / "nangate45.lib"
    library.write_bytes(gzip.decompress(next((DATA / "cells/nangate45").glob("*.lib.gz")).read_bytes()))
    script = WORK / "arrival.tcl"
    script.write_text(f"""
        read_liberty {{{library}}}
        read_verilog {{{netlist}}}
        link_design {netlist.stem}
        {f"read_spef {{{spef}}}" if spef.exists() else ""}
        create_clock -name clock -period 10
        set_input_delay 0 -clock clock [all_inputs]
        set_output_delay 0 -clock clock [all_outputs]
        set_driving_cell -lib_cell INV_X1 -input_transition_rise 0.008 -input_transition_fall 0.008 [all_inputs]
        set_load {femtofarads} [all_outputs]
        report_checks -digits 4 {path}
        exit
    """)
    report = measure(["sta", "-no_splash", script]).output
    arrival = re.search(r"(\S+)\s+data arrival time", report)
    if not arrival:
        raise SystemExit(report)
    return 1e-9 * float(arrival[1])


def opensta() -> None:
    """Nominal arrival of TAU c432 beside OpenSTA's, which is Debian's package opensta (1 minute)."""
    budgets = "estimate.samples=2000", "estimate.subset=0", "engine.cross_check=1"
    worst = results_of(DESIGNS[1].run(*budgets, jobs=2, measures=ARRIVAL)[0])[0]["worst"]
    steps = [step for step in worst["critical_path"] if step["driver"]]
    edges = (f"-{'rise' if step['rising'] else 'fall'}_through [get_nets {{{step['net']}}}]" for step in steps)
    lone = WORK / "lone.v"
    lone.write_text("module lone(a, y);\ninput a;\noutput y;\nINV_X1 u (.A(a), .ZN(y));\nendmodule\n")
    inverter = Case("lone", lone, NANGATE, ("stimulus.load=7fF", "engine.kind=ngspice"))
    alone = results_of(inverter.run(measures=ARRIVAL)[0])[0]["worst"]["value"]
    table("Arrival on Nangate 45 nm", "Path", "OpenSTA", "tailspice, in ngspice", "Ratio")
    for name, static, simulated in [
        ("TAU c432 with SPEF, each tool's longest", static_arrival(TAU / "c432.v", 1), worst["value"]),
        (f"Ours, of {len(steps)} gates, in both", static_arrival(TAU / "c432.v", 1, " ".join(edges)), worst["value"]),
        ("One INV_X1 into 7 fF", static_arrival(lone, 7), alone),
    ]:
        row(name, f"{1e12 * static:.1f} ps", f"{1e12 * simulated:.1f} ps", f"{static / simulated:.2f}")
