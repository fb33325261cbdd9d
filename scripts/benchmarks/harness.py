"""Runs tailspice and ngspice, and takes their processor time and memory."""

import csv
import json
import os
import re
import shutil
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"
WORK = ROOT / "target" / "bench"
BINARY = Path(os.environ.get("TAILSPICE", ROOT / "target/release/tailspice")).resolve()
MEASURES = ["peak_current", "cycle_power", "arrival_time"]
PLAIN_ONLY = ["estimate.subset=0", "estimate.search=0", "estimate.enumerate=false", "engine.cross_check=0"]


@dataclass(frozen=True)
class Cost:
    processor: float
    wall: float
    megabytes: float
    output: str


def start(command: list[str | Path]) -> subprocess.Popen[str]:
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, cwd=WORK)


def measure(command: list[str | Path]) -> Cost:
    """The processor time counts the workers too; the memory is that of the largest process."""
    began = time.monotonic()
    process = start(command)
    assert process.stdout
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"exit code {process.returncode} from {' '.join(map(str, command))}\n{output}")
    return Cost(usage.ru_utime + usage.ru_stime, time.monotonic() - began, usage.ru_maxrss / 1024, output)


def ngspice(deck: str) -> tuple[dict[str, float], Cost]:
    """What a deck prints in plain batch mode."""
    path = WORK / f"deck-{os.getpid()}.cir"
    path.write_text(deck)
    cost = measure(["ngspice", "-n", "-b", path])
    path.unlink()
    return {name: float(value) for name, value in re.findall(r"^(\w+) = (\S+)$", cost.output, re.MULTILINE)}, cost


def ptm(card: str) -> dict[str, Any]:
    return {"models": [str(DATA / "models/ptm" / card)]}


@dataclass(frozen=True)
class Case:
    """An experiment."""

    name: str
    netlist: Path
    technology: dict[str, Any] = field(default_factory=lambda: ptm("45nm_HP.pm"))
    settings: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        return re.sub(r"\W+", "-", self.name)

    def command(self, verb: str, *settings: str, measures: list[str] = MEASURES) -> list[str | Path]:
        lines = ["[circuit]", f"netlist = {json.dumps(str(self.netlist))}", "[technology]"]
        lines += [f"{key} = {json.dumps(value)}" for key, value in self.technology.items()]
        lines += [f'[[measure]]\nkind = "{kind}"' for kind in measures]
        path = WORK / f"{self.stem}.{len(measures)}.toml"
        path.write_text("\n".join(lines))
        return [BINARY, verb, path, *(f"--set={setting}" for setting in (*self.settings, *settings))]

    def fresh_folder(self, label: str) -> Path:
        folder = WORK / "runs" / f"{self.stem}-{label}"
        shutil.rmtree(folder, ignore_errors=True)
        return folder

    def run(self, *settings: str, jobs: int = 1, measures: list[str] = MEASURES) -> tuple[Path, Cost]:
        folder = self.fresh_folder("run")
        return folder, measure([*self.command("run", *settings, measures=measures), "--out", folder, f"--jobs={jobs}"])

    def sampling(self, engine: str, samples: int, jobs: int = 1, label: str = "") -> list[str | Path]:
        """A shard simulates its samples and nothing more."""
        command = self.command("run", *PLAIN_ONLY, f"engine.kind={engine}", f"estimate.samples={samples}")
        return [*command, f"--jobs={jobs}", "--shard=1/1", "--out", self.fresh_folder(engine + label)]

    def seconds_each(self, engine: str, samples: int) -> float:
        """Processor time for a sample. Running again finds nothing to do, and so times the start alone."""
        if engine == "table":
            measure(self.sampling(engine, 1, label="-tables"))
        command = self.sampling(engine, samples)
        return (measure(command).processor - measure(command).processor) / samples

    def deck(self, sample: int) -> str:
        return measure([*self.command("deck", *PLAIN_ONLY), f"--sample={sample}", "--jobs=1"]).output


def iscas85(name: str) -> Case:
    return Case(name, DATA / f"iscas85/{name}.bench")


def samples_of(folder: Path) -> list[dict[str, float]]:
    with (folder / "samples.csv").open() as file:
        return [{name: float(row[name]) for name in MEASURES if name in row} for row in csv.DictReader(file)]


def results_of(folder: Path) -> list[dict[str, Any]]:
    results: list[dict[str, Any]] = json.loads((folder / "summary.json").read_text())["results"]
    return results


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|" + "---|" * len(columns), flush=True)
