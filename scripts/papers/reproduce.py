"""Repeats the three power papers' experiments on the table engine, and prints the tables of docs/papers.md.

Progress goes to standard error. The same command resumes an interrupted run.
"""

import argparse
import sys
from pathlib import Path

import tables
from plans import FULL, QUICK, Plan
from runs import Run, RunError, Simulator

ROOT = Path(__file__).resolve().parents[2]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/reproduce", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(FULL)}; by default all")
    parser.add_argument(
        "--quick", action="store_true", help="smaller pools and budgets, in about an eighth of the time"
    )
    parser.add_argument("--jobs", type=int, help="simulations at once; by default the number of cores")
    parser.add_argument("--out", type=Path, default=ROOT / "target/papers", help="where the run folders go")
    parser.add_argument(
        "--data",
        type=Path,
        default=ROOT.parent / "shared/data",
        help="a folder with iscas85/*.bench, blif/*.blif and models/ptm/45nm_HP.pm; by default ../shared/data",
    )
    arguments = parser.parse_args()
    for part in set(arguments.parts) - set(FULL):
        parser.error(f"there is no part {part}; choose from {', '.join(FULL)}")
    if not arguments.data.is_dir():
        parser.error(f"the benchmarks are not in {arguments.data}; name their folder with --data")
    return arguments


def chosen_plans(parts: list[str], quick: bool) -> dict[str, Plan]:
    plans = FULL | QUICK if quick else FULL
    names = set(parts or (QUICK if quick else FULL))
    # A claimed maximum is held against the worst case of the circuit's own run.
    names |= {plans[name].circuit for name in names if "evmorfopoulos" in plans[name].papers}
    return {name: plan for name, plan in plans.items() if name in names}


def print_tables(runs: list[Run]) -> None:
    def pools(paper: str) -> list[Run]:
        return [run for run in runs if paper in run.plan.papers]

    explored = {run.plan.circuit: run for run in runs if run.plan.search > 0}
    with_power = [run for run in explored.values() if run.plan.explores_power]
    print(tables.extremes("Peak current", "peak_current", list(explored.values())), end="")
    print(tables.extremes("Cycle power", "cycle_power", with_power), end="")
    print(tables.evmorfopoulos([(run, explored[run.plan.circuit]) for run in pools("evmorfopoulos")]), end="")
    print(tables.qiu(pools("qiu")), end="")
    print(tables.averages(pools("yuan")), end="")


def main() -> int:
    arguments = parse_arguments()
    simulator = Simulator(arguments.data.resolve(), arguments.out, arguments.jobs)
    try:
        plans = chosen_plans(arguments.parts, arguments.quick)
        print_tables([simulator.run(name, plan) for name, plan in plans.items()])
    except (RunError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 3
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
