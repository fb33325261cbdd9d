"""A copy of an experiment, the runs in it, and what must hold after each."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from subjects import EXPERIMENT, Subject

JOBS = 2
# Only a hang takes this long.
PATIENCE_SECONDS = 120
RESULTS = 0, 1
REFUSALS = 2, 3

Run = subprocess.Popen[bytes]
Ending = tuple[int, dict[str, str]]


class Violation(Exception):
    """tailspice broke a promise."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Violation(otherwise)


def wait_until(holds: Callable[[], object], what: str, seconds: float = PATIENCE_SECONDS) -> None:
    end = time.monotonic() + seconds
    while not holds():
        require(time.monotonic() < end, f"waited in vain for {what}")
        time.sleep(0.001)


def read_or_nothing(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def workers(run: Run) -> list[int]:
    return [int(word) for word in read_or_nothing(Path(f"/proc/{run.pid}/task/{run.pid}/children")).split()]


class Trial:
    def __init__(self, program: Path, subject: Subject, parent: Path, cache: Path | None) -> None:
        self.program, self.subject = program, subject
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self.log = self.folder / "run/log/main.log"
        self.cache = self.folder / "cache"
        self.started: list[Run] = []
        # The decks of failed samples are only examples, and one that the log has lost is not made again.
        self.may_lack_failed_decks = False
        self.restore_inputs()
        (self.folder / "tmp").mkdir()
        if cache is not None and cache.is_dir():
            shutil.copytree(cache, self.cache)

    def restore_inputs(self) -> None:
        for name, text in self.subject.files.items():
            (self.folder / name).write_text(text)

    def start(self, *options: str, under: Sequence[str] = ()) -> Run:
        return self.spawn([*under, self.program, "run", EXPERIMENT, "--out=run", f"--jobs={JOBS}", *options])

    def spawn(self, command: Sequence[str | Path]) -> Run:
        own = {"TMPDIR": str(self.folder / "tmp"), "TAILSPICE_CACHE": str(self.cache)}
        pipes = subprocess.DEVNULL, subprocess.PIPE
        run = subprocess.Popen(command, cwd=self.folder, env=os.environ | own, stdout=pipes[0], stderr=pipes[1])
        self.started.append(run)
        return run

    def end(self, run: Run) -> tuple[int, str]:
        """Its exit code and what it said, once it and all its workers are gone."""
        try:
            said = run.communicate(timeout=PATIENCE_SECONDS)[1].decode(errors="replace")
        except subprocess.TimeoutExpired:
            raise Violation("the run hangs") from None
        wait_until(lambda: not self.processes(), "the workers to end", seconds=10)
        require("panicked" not in said, said)
        return run.returncode, said

    def processes(self) -> list[Path]:
        mark = f"TMPDIR={self.folder}/".encode()
        return [entry for entry in Path("/proc").glob("[0-9]*") if mark in read_or_nothing(entry / "environ")]

    def records(self) -> list[str]:
        """The kind of each record in the log."""
        return [kind.decode() for kind in re.findall(rb'\n\w{8} \{"(\w+)"', b"\n" + read_or_nothing(self.log))]

    def results(self) -> dict[str, str]:
        """The result files, less what says how the run was asked for."""
        run = self.folder / "run"
        paths = [run / "samples.csv", *run.glob("worst/[!.]*"), *run.glob("failed/[!.]*")]
        files = {str(path.relative_to(run)): read_or_nothing(path).decode() for path in paths}
        summary = json.loads(read_or_nothing(run / "summary.json") or "{}")
        summary.pop("invocation", None)
        summary.get("settings", {}).get("engine", {}).pop("timeout", None)
        failures = summary.pop("failures", None)
        return files | {"summary.json": json.dumps(summary, indent=0), "failures": json.dumps(failures, indent=0)}

    def require_result(self, run: Run, expected: Ending) -> None:
        code, said = self.end(run)
        self.require_same(code, said, expected)

    def require_same(self, code: int, said: str, expected: Ending) -> None:
        require(code == expected[0], f"the exit code is {code}, not {expected[0]}: {said}")
        found, wanted = self.results(), expected[1]
        for deck in re.findall(r'"deck": "(.*)"', found["failures"] + found["summary.json"]):
            require(deck in found, f"{deck} is named, and missing")
        if self.may_lack_failed_decks:
            found, wanted = ({k: v for k, v in files.items() if not k.startswith("fail")} for files in (found, wanted))
        require(found.keys() == wanted.keys(), f"the files differ: {sorted(found.keys() ^ wanted.keys())}")
        for name, text in wanted.items():
            lines = zip([*found[name].splitlines(), None], [*text.splitlines(), None], strict=False)
            difference = next((pair for pair in lines if pair[0] != pair[1]), None)
            require(difference is None, f"{name} differs from the undisturbed run's: {difference}")

    def require_refusal(self, code: int, said: str, words: str) -> None:
        require(code in REFUSALS and words in said and "hint: " in said, f"exit code {code}, and no refusal: {said}")

    def close(self) -> None:
        for run in self.started:
            run.kill()
            run.wait()
