"""Simulated arrival beside OpenSTA's static one."""

import gzip
import re

from dies import ARRIVAL, DESIGNS
from flows import TAU
from harness import DATA, WORK, measure, results_of, row, table


def static_arrival(path: str) -> float:
    """In seconds, with the same drivers, loads and wires. `path` narrows what OpenSTA reports."""
    library = WORK / "nangate45.lib"
    library.write_bytes(gzip.decompress(next((DATA / "cells/nangate45").glob("*.lib.gz")).read_bytes()))
    script = WORK / "arrival.tcl"
    script.write_text(f"""
        read_liberty {{{library}}}
        read_verilog {{{TAU / "c432.v"}}}
        link_design c432
        read_spef {{{TAU / "c432.spef"}}}
        create_clock -name clock -period 10
        set_input_delay 0 -clock clock [all_inputs]
        set_output_delay 0 -clock clock [all_outputs]
        set_driving_cell -lib_cell INV_X1 -input_transition_rise 0.008 -input_transition_fall 0.008 [all_inputs]
        set_load 1 [all_outputs]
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
    table("Arrival on TAU c432 with SPEF", "By", "Arrival")
    for name, seconds in [
        ("OpenSTA, its own longest path", static_arrival("")),
        (f"OpenSTA, along our path of {len(steps)} gates", static_arrival(" ".join(edges))),
        ("tailspice, the searched pair in ngspice", worst["value"]),
    ]:
        row(name, f"{1e12 * seconds:.0f} ps")
