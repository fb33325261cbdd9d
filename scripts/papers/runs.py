"""Runs tailspice and its estimators, and reads what they write."""

import csv
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plans import Plan

Json = dict[str, Any]


class RunError(Exception):
    """A run gave nothing that a table may rest on."""


@dataclass(frozen=True)
class Run:
    """A finished run folder."""

    name: str
    plan: Plan
    folder: Path

    def summary(self) -> Json:
        summary: Json = json.loads((self.folder / "summary.json").read_text())
        return summary

    def result(self, measure: str) -> Json:
        result: Json = next(entry for entry in self.summary()["results"] if entry["measure"] == measure)
        return result

    def pool(self, measure: str) -> list[float]:
        with (self.folder / "samples.csv").open(newline="") as file:
            return [float(row[measure]) for row in csv.DictReader(file)]


@dataclass(frozen=True)
class Simulator:
    data: Path
    out: Path
    jobs: int | None

    def run(self, name: str, plan: Plan) -> Run:
        """Runs or resumes. A failed simulation ends the run with an error, so no pool has gaps."""
        run = Run(name, plan, self.out / name)
        keys = {
            "circuit.netlist": str(self.data / plan.netlist()),
            "technology.models": [str(self.data / "models/ptm/45nm_HP.pm")],
            **plan.settings(),
        }
        experiment = Path(__file__).with_name(plan.experiment())
        command = [os.environ["TAILSPICE"], "run", str(experiment), "--out", str(run.folder)]
        for key, value in keys.items():
            command += ["--set", f"{key}={json.dumps(value, ensure_ascii=False)}"]
        if self.jobs is not None:
            command += ["--jobs", str(self.jobs)]
        status = subprocess.run(command, stdout=sys.stderr, check=False).returncode
        if status != 0:
            raise RunError(f"the run in {run.folder} ended with exit code {status}")
        return run


def resample(method: str, repetitions: int, pool: list[float]) -> list[Json]:
    """What a published method says in each repetition."""
    command = [os.environ["TAILSPICE_RESAMPLE"], method, str(repetitions)]
    numbers = "".join(f"{value!r}\n" for value in pool)
    done = subprocess.run(command, input=numbers, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        raise RunError(f"repeating {method} ended with exit code {done.returncode}")
    return [json.loads(line) for line in done.stdout.splitlines()]
