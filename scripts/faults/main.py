"""Disturbs runs at random, and checks that each still ends with an undisturbed run's result or a clear refusal."""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from disturbances import Faults, Reference
from subjects import COUNTED, DECK, DIES, NGSPICE, TABLES, TALLY, Subject
from trial import RESULTS, Trial, Violation, read_or_nothing, require

# For each fault: what it is tried on in turn, what counts as a hit, and how many hits the short and the full form want.
PLAN: list[tuple[Callable[[Faults], None], list[Subject], str, int, int]] = [
    (Faults.kills, [TABLES, COUNTED, DECK, NGSPICE, DIES], "kill of", 12, 200),
    (Faults.stopped_worker, [DECK, NGSPICE], "stopped worker", 1, 6),
    (Faults.full_disk, [TABLES, DECK, NGSPICE], "full disk", 1, 15),
    (Faults.file_size_limit, [DECK, TABLES], "limit on", 1, 6),
    (Faults.damaged_log, [DECK, TABLES, NGSPICE, DIES], "damaged log", 6, 72),
    (Faults.damaged_cache, [TABLES], "damaged cache", 1, 8),
    (Faults.edited_input, [DECK, NGSPICE, TABLES], "edited input", 1, 12),
    (Faults.cleaned_temporary_files, [DECK, NGSPICE], "cleaned", 1, 4),
]
# One trial of kills in so many must make its own tables.
COLD_EVERY = 15
# After so many, the next fault is tried.
MOST_VIOLATIONS = 5


class Campaign:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder
        self.references: dict[Subject, Reference] = {}
        self.seen: Counter[str] = Counter()
        self.violations = 0

    def reference(self, subject: Subject) -> Reference:
        if subject not in self.references:
            trial = Trial(self.program, subject, self.folder, self.reference(TABLES).cache if subject is DIES else None)
            code, said = trial.end(trial.start())
            require(code in RESULTS, f"the undisturbed run on the {subject.name} ended with {code}: {said}")
            written = sum(path.stat().st_size for path in (trial.folder / "run").rglob("*") if path.is_file())
            simulations = read_or_nothing(trial.folder / TALLY).count(b"\n")
            require(simulations or subject is not COUNTED, "the counted deck counts nothing")
            ending = code, trial.results()
            self.references[subject] = Reference(ending, trial.records(), trial.cache, written, simulations)
        return self.references[subject]

    def hits(self, prefix: str) -> int:
        return sum(count for name, count in self.seen.items() if name.startswith(prefix))

    def attempt(self, fault: Callable[[Faults], None], subject: Subject, seed: str, is_cold: bool) -> None:
        reference = self.reference(subject)
        trial = Trial(self.program, subject, self.folder, None if is_cold else reference.cache)
        try:
            fault(Faults(trial, reference, random.Random(seed), self.seen))
            shutil.rmtree(trial.folder)
        except Violation as violation:
            self.violations += 1
            print(f"{seed}, on the {subject.name}, in {trial.folder}: {violation}", file=sys.stderr)
        finally:
            trial.close()


def can_mount() -> bool:
    command = ["unshare", "-rm", "mount", "-t", "tmpfs", "none", tempfile.gettempdir()]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the tailspice to try")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--short", action="store_true", help="a little of each fault")
    parser.add_argument("--only", choices=[fault.__name__ for fault, *_ in PLAN])
    options = parser.parse_args()
    campaign = Campaign(options.program.resolve(), Path(tempfile.mkdtemp(prefix="faults-")))
    for fault, subjects, prefix, short, full in PLAN:
        if options.only not in (None, fault.__name__):
            continue
        if fault is Faults.full_disk and not can_mount():
            print("skipped: a full disk, as this user may not mount a file system", file=sys.stderr)
            continue
        wanted, number, earlier = short if options.short else full, 0, campaign.violations
        while campaign.hits(prefix) < wanted and campaign.violations < earlier + MOST_VIOLATIONS:
            if number > 2 * wanted + 10:
                sys.exit(f"{fault.__name__} keeps missing its moment; the trials are in {campaign.folder}")
            is_cold = fault is Faults.kills and number % COLD_EVERY == 5
            campaign.attempt(
                fault, subjects[number % len(subjects)], f"{options.seed} {fault.__name__} {number}", is_cold
            )
            number += 1
    for name, count in sorted(campaign.seen.items()):
        print(f"{count:5} {name}")
    print(f"{campaign.violations:5} violations")
    if campaign.violations:
        sys.exit(1)
    shutil.rmtree(campaign.folder)


if __name__ == "__main__":
    main()
