"""Timing under process variation: the table engine's error and cost, and the search in the box."""

import itertools
import re
from dataclasses import replace

from flows import NANGATE, TAU
from harness import DATA, PLAIN_ONLY, WORK, Case, iscas85, measure, ngspice, ptm, results_of, row, table

ARRIVAL = ["arrival_time"]
EVERYTHING = (
    "variation.vth={die='15mV',region='5mV',pelgrom_mv_um=1.5}",
    "variation.length={die='2%',region='1.5%',device='1%'}",
    "variation.width={die='2%',gate='5%'}",
    "variation.wire_width={die='5%',net='3%'}",
    "variation.wire_thickness={die='5%',net='3%'}",
    "variation.wire_spacing={net='3%'}",
)
DESIGNS = iscas85("c432"), Case("TAU c432 with SPEF", TAU / "c432.v", NANGATE, (f"circuit.spef={TAU / 'c432.spef'}",))
CHECKS = 6


def die_accuracy() -> None:
    """Arrival on dies of c432 and TAU c432, against ngspice (4 minutes)."""
    columns = f"{CHECKS} random dies", f"{CHECKS} dies from the tail", "Those over nominal", "The searched die"
    table("Largest error in arrival, with all variation on", "Design", *columns, "It over nominal")
    budgets = "estimate.samples=500", "estimate.subset=4200", "estimate.search=200", "stimulus.die_vectors=4"
    # The tolerance keeps the engine at its first step, whatever the error.
    checks = f"engine.cross_check={2 * CHECKS}", "engine.tolerance=50%", "stimulus.vector_search=4000"
    for case in DESIGNS:
        found = results_of(case.run(*EVERYTHING, *budgets, *checks, jobs=2, measures=ARRIVAL)[0])[0]
        values, worst = found["cross_check"]["values"], found["worst"]
        errors, nominal = [abs(fast / exact - 1) for fast, exact in values], found["process_corners"]["nominal"]
        tail = [exact / nominal for _, exact in values[CHECKS:]]
        shown = f"{max(errors[:CHECKS]):.2%}", f"{max(errors[CHECKS:]):.2%}", f"{min(tail):.2f} to {max(tail):.2f}"
        searched = f"{abs(worst['table_value'] / worst['value'] - 1):.2%}", f"{worst['value'] / nominal:.2f}"
        row(case.name, *shown, *searched)


def die_cost() -> None:
    """What a die costs on the table engine, against a nominal sample (1 minute)."""
    table("Processor time for one vector pair", "Design", "Nominal", "On a die of its own", "Ratio")
    for case in DESIGNS:
        varied = replace(case, settings=(*case.settings, *EVERYTHING, "stimulus.each_die=random"))
        nominal, die = (one.seconds_each("table", 4000) for one in (case, varied))
        row(case.name, f"{1e3 * nominal:.2f} ms", f"{1e3 * die:.2f} ms", f"{die / nominal:.2f}")


def with_widths(deck: str, gates: list[int], factors: tuple[float, ...]) -> str:
    """`gates` holds the transistor count of each gate. They follow the inputs' drivers."""
    each = [factor for count, factor in zip(gates, factors) for _ in range(count)]
    scales = iter([1.0] * (len(re.findall(r"^m", deck, re.MULTILINE)) - len(each)) + each)
    return re.sub(r"^(m.* w=)(\S+)", lambda line: f"{line[1]}{float(line[2]) * next(scales)}", deck, flags=re.MULTILINE)


def width_box() -> None:
    """The search among gate widths, against a grid of plain ngspice runs (1 minute)."""
    chain = WORK / "chain.bench"
    chain.write_text("INPUT(a)\nOUTPUT(y)\nb = NOT(a)\ny = NOT(b)\n")
    grid = [1 + 0.05 * sigmas for sigmas in range(-3, 4)]
    columns = "Tried in ngspice", "Their extreme", "At sigmas", "The search", "At sigmas"
    table("Gate widths within 3 sigma of 5%, on PTM 90 nm without wires", "Circuit", *columns)
    for name, netlist, pair, load, tail, gates, steps in [
        ("Two inverters into 1 fF, slowest", chain, "0,1", "1fF", "upper", [2, 2], grid),
        ("Two inverters, no load, slowest", chain, "0,1", "0fF", "upper", [2, 2], grid),
        ("Two inverters, no load, fastest", chain, "0,1", "0fF", "lower", [2, 2], grid),
        ("c17 on one pair, slowest", DATA / "iscas85/c17.bench", "01111,01101", "1fF", "upper", [4] * 6, grid[::6]),
    ]:
        (WORK / "pair.txt").write_text(pair)
        settings = f"stimulus.vectors={WORK / 'pair.txt'}", f"stimulus.load={load}", f"measure.0.tail={tail}"
        case = Case(name, netlist, ptm("90nm_bulk.pm") | {"preset": "90nm", "wire": 0}, settings)
        deck = measure([*case.command("deck", *PLAIN_ONLY, measures=ARRIVAL), f"--vectors={pair}"]).output
        points = list(itertools.product(steps, repeat=len(gates)))
        tried = [(ngspice(with_widths(deck, gates, point))[0]["arrival_time"], point) for point in points]
        extreme, where = max(tried) if tail == "upper" else min(tried)
        budgets = "estimate.samples=100", "estimate.subset=0", "estimate.search=2000", "engine.cross_check=1"
        worst = results_of(case.run("variation.width={gate='5%'}", *budgets, measures=ARRIVAL)[0])[0]["worst"]
        found = ", ".join(f"{one['sigmas']:+.1f}" for one in sorted(worst["parameters"], key=lambda one: one["name"]))
        sigmas = ", ".join(f"{(factor - 1) / 0.05:+.0f}" for factor in where)
        row(name, len(points), f"{1e12 * extreme:.2f} ps", sigmas, f"{1e12 * worst['value']:.2f} ps", found)
