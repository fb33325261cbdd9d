"""Measures tailspice, and prints the tables of docs/performance.md."""

import argparse

from accuracy import circuits, large, technologies
from flows import flow_accuracy, flow_speed, s38417
from harness import DATA, WORK
from pool import cores, memory, pool
from readers import readers
from speed import fit, scale, speed, whole_runs

ENGINES = pool, cores, memory, speed, whole_runs, scale, circuits, large, technologies
PARTS = {part.__name__: part for part in (*ENGINES, flow_accuracy, flow_speed, s38417, readers, fit)}


def main() -> None:
    listing = "\n".join(f"  {name:<14} {part.__doc__}" for name, part in PARTS.items())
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
