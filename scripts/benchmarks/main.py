"""Measures tailspice, and prints the tables of the manual."""

import argparse

from accuracy import circuits, large, technologies
from analog import analog_formulas, analog_memory, analog_speed, analog_sram
from die_papers import blockade, leakage_paper, timing_paper
from dies import die_accuracy, die_cost, width_box
from farm import regressions, shard_logs
from flows import flow_accuracy, flow_speed, s38417
from harness import DATA, WORK
from leakage import leakage_accuracy, leakage_speed
from pool import cores, memory, pool
from readers import readers
from speed import fit, scale, speed, whole_runs
from static_timing import opensta

ENGINES = pool, cores, memory, speed, whole_runs, scale, circuits, large, technologies
FLOWS = flow_accuracy, flow_speed, s38417, readers, fit
DIES = die_accuracy, die_cost, width_box, opensta, leakage_accuracy, leakage_speed
DECKS = analog_formulas, analog_sram, analog_speed, analog_memory
PAPERS = timing_paper, leakage_paper, blockade
PARTS = {part.__name__: part for part in (*ENGINES, *FLOWS, *DIES, *DECKS, *PAPERS, shard_logs, regressions)}


def main() -> None:
    listing = "\n".join(f"  {name:<17} {part.__doc__}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description=__doc__,
        epilog=f"parts:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="all of them by default")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := [name for name in chosen if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}")
    if not DATA.is_dir():
        parser.error(f"the benchmark circuits and cards are not at {DATA}; docs/development.md lists them")
    WORK.mkdir(parents=True, exist_ok=True)
    for name in chosen:
        PARTS[name]()


if __name__ == "__main__":
    main()
