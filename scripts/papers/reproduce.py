"""Repeats the three power papers' experiments on the table engine, and prints the tables of docs/papers.md.

Progress goes to standard error. The same command resumes an interrupted run.
"""

import argparse
import sys
from pathlib import Path

import tables
from runs import Run, RunError, Simulator

ROOT = Path(__file__).resolve().parents[2]

SMALL_ISCAS = ["c432", "c499", "c880", "c1355", "c1908"]
LARGE_ISCAS = ["c2670", "c3540", "c5315", "c6288", "c7552"]
MCNC = ["apex6", "dalu", "frg2", "i8", "i9", "i10", "k2", "pair", "rot", "t481", "vda", "x3"]
FULL_SIZE = "full-size"
PARTS = [*SMALL_ISCAS, *LARGE_ISCAS, FULL_SIZE, *MCNC]

POOL = 20_000
POOL_ONLY: dict[str, float] = {"estimate.subset": 0, "estimate.search": 0, "engine.cross_check": 0}
# ngspice simulates one random pair and each measure's worst.
SMALL_BUDGETS: dict[str, float] = {"engine.cross_check": 2}
LARGE_BUDGETS: dict[str, float] = {"estimate.subset": 4200, "estimate.search": 2000, "engine.cross_check": 0}

MILLION: dict[str, float] = {"estimate.samples": 1_000_000}
QIU_POPULATIONS: dict[str, dict[str, float]] = {
    "c432-floor-0.3": {"estimate.samples": 160_000, "stimulus.min_activity": 0.3},
    "c432-activity-0.7": {"estimate.samples": 80_000, "stimulus.activity": 0.7},
    "c432-activity-0.3": {"estimate.samples": 80_000, "stimulus.activity": 0.3},
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/reproduce", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--jobs", type=int, help="simulations at once; by default the number of cores")
    parser.add_argument("--out", type=Path, default=ROOT / "target/papers", help="where the run folders go")
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared/data",
        help="a folder with iscas85/*.bench, blif/*.blif and models/ptm/45nm_HP.pm; by default ../shared/data",
    )
    arguments = parser.parse_args()
    for part in set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {part}; choose from {', '.join(PARTS)}")
    if not arguments.data.is_dir():
        parser.error(f"the benchmarks are not in {arguments.data}; name their folder with --data")
    return arguments


def reproduce(parts: set[str], data: Path, simulator: Simulator) -> None:
    def iscas(circuit: str, settings: dict[str, float], name: str | None = None) -> Run:
        return simulator.run(name or circuit, data / f"iscas85/{circuit}.bench", {"estimate.samples": POOL, **settings})

    def mcnc(circuit: str) -> Run:
        return simulator.run(circuit, data / f"blif/{circuit}.blif", {"estimate.samples": POOL, **POOL_ONLY})

    # The full sizes are held against the worst case of the ordinary run.
    circuits = parts | {"c432"} if FULL_SIZE in parts else parts
    explored = [iscas(circuit, SMALL_BUDGETS) for circuit in SMALL_ISCAS if circuit in circuits]
    explored += [iscas(circuit, LARGE_BUDGETS) for circuit in LARGE_ISCAS if circuit in circuits]
    million, populations = [], []
    if FULL_SIZE in parts:
        million = [iscas("c432", POOL_ONLY | MILLION, "c432-million")]
        populations = [iscas("c432", POOL_ONLY | settings, name) for name, settings in QIU_POPULATIONS.items()]
    others = [mcnc(circuit) for circuit in MCNC if circuit in parts]

    if explored:
        print(tables.extremes("Peak current", "peak_current", explored))
        print(tables.extremes("Cycle power", "cycle_power", explored))
        print(tables.evmorfopoulos([(run, run) for run in explored] + [(run, explored[0]) for run in million]))
        print(tables.qiu(explored + populations))
    print(tables.averages(explored + million + others))


def main() -> int:
    arguments = parse_arguments()
    data = arguments.data.resolve()
    simulator = Simulator(data / "models/ptm/45nm_HP.pm", arguments.out, arguments.jobs)
    try:
        reproduce(set(arguments.parts or PARTS), data, simulator)
    except (RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 3
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
