"""The faults. Each disturbs one trial, and raises a Violation unless it ends as it should."""

import contextlib
import os
import random
import resource
import shutil
import signal
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from subjects import TALLY
from trial import JOBS, RESULTS, Ending, Run, Trial, read_or_nothing, require, wait_until, workers

KILLS_IN_A_TRIAL = 5
# A run has this many simulations under way.
UNDER_WAY = 2 * JOBS
PHASES = {
    "header": "tables and first checks",
    "samples": "plain samples",
    "steps": "search and subset simulation",
    "outcome": "search and subset simulation",
    "inspected": "checks in ngspice",
}


@dataclass(frozen=True)
class Reference:
    """An undisturbed run."""

    ending: Ending
    records: list[str]
    cache: Path
    bytes_written: int
    simulations: int


@dataclass
class Faults:
    trial: Trial
    reference: Reference
    dice: random.Random
    seen: Counter[str]

    def moment(self, kinds: set[str] | None = None) -> int:
        """A count of the undisturbed run's records. Each kind of record is as likely as another to be the last."""
        records = self.reference.records
        kind = self.dice.choice(sorted(kinds or {*records, "none"}))
        return self.dice.choice([place + 1 for place, other in enumerate(records) if other == kind] or [0])

    def reach(self, run: Run, moment: int) -> None:
        """Waits until the log has as many of the last kind of record as the undisturbed one had then."""
        before = self.reference.records[:moment]
        if before:
            kind, count = before[-1], before.count(before[-1])
            wait_until(lambda: run.poll() is not None or self.trial.records().count(kind) >= count, f"a {kind} record")
        time.sleep(self.dice.choice([0, 0.002, 0.01, 0.03]) * self.dice.random())

    def phase(self, earlier_records: int) -> str:
        records = self.trial.records()[earlier_records:]
        last_line = read_or_nothing(self.trial.log).rstrip().rpartition(b"\n")[2]
        if records and b'"finished":true' in last_line:
            return "writing the results"
        return next((PHASES[kind] for kind in reversed(records) if kind in PHASES), "starting")

    def signal_a_worker(self, run: Run, number: signal.Signals) -> bool:
        wait_until(lambda: run.poll() is not None or workers(run), "a worker")
        with contextlib.suppress(IndexError, ProcessLookupError):
            os.kill(self.dice.choice(workers(run)), number)
            return True
        return False

    def resume(self) -> None:
        self.trial.require_result(self.trial.start(), self.reference.ending)

    def kills(self) -> None:
        trial, restarts, of_workers = self.trial, 0, 0
        run, earlier = trial.start(), 0
        for moment in sorted(self.moment() for _ in range(KILLS_IN_A_TRIAL)):
            self.reach(run, moment)
            phase = self.phase(earlier)
            if self.dice.random() < 0.4 and of_workers < 3:
                has_hit = self.signal_a_worker(run, self.dice.choice([signal.SIGKILL, signal.SIGTERM]))
                self.seen[f"kill of a worker: {phase}"] += has_hit
                of_workers += has_hit
                continue
            number = self.dice.choice([signal.SIGKILL] * 4 + [signal.SIGTERM, signal.SIGHUP])
            run.send_signal(number)
            code, said = trial.end(run)
            if code in (-number, 130):
                self.seen[f"kill of the parent: {phase}"] += 1
            else:
                trial.require_same(code, said, self.reference.ending)
            earlier, restarts = len(trial.records()), restarts + 1
            run = trial.start()
        trial.require_result(run, self.reference.ending)
        if self.reference.simulations:
            repeated = read_or_nothing(trial.folder / TALLY).count(b"\n") - self.reference.simulations
            require(0 <= repeated <= restarts * UNDER_WAY + of_workers, f"{repeated} simulations were done again")
            self.seen["counted deck: restarts"] += restarts
            self.seen["counted deck: simulations done again"] += repeated

    def stopped_worker(self) -> None:
        run = self.trial.start("--set=engine.timeout=2s")
        self.reach(run, self.reference.records.index("samples") + self.dice.randrange(1, 6))
        self.seen["stopped worker"] += self.signal_a_worker(run, signal.SIGSTOP)
        self.trial.require_result(run, self.reference.ending)

    def full_disk(self) -> None:
        """A file system of its own holds the run folder, and at times the cache and the temporary files."""
        pages = self.dice.randint(1, self.reference.bytes_written // resource.getpagesize())
        moved = self.dice.choice(["", "TMPDIR=$PWD/run", "TAILSPICE_CACHE=$PWD/run/cache"])
        script = f"""mkdir run && mount -t tmpfs -o nr_blocks={pages} none run || exit 99
                     {moved} "$@"; code=$?; cp -a run saved; exit $code"""
        code, said = self.trial.end(self.trial.start(under=["unshare", "-rm", "sh", "-c", script, "sh"]))
        (self.trial.folder / "saved").replace(self.trial.folder / "run")
        self.after_want_of_space("full disk", code, said, "No space left")

    def file_size_limit(self) -> None:
        limit = self.dice.randint(1, self.reference.bytes_written // 2)
        code, said = self.trial.end(self.trial.start(under=["prlimit", f"--fsize={limit}"]))
        self.after_want_of_space("limit on a file's size", code, said, "File too large")

    def after_want_of_space(self, fault: str, code: int, said: str, words: str) -> None:
        if code in RESULTS:
            self.trial.require_same(code, said, self.reference.ending)
        else:
            self.trial.require_refusal(code, said, words)
            require(b'"status": "pass"' not in read_or_nothing(self.trial.folder / "run/summary.json"), "it passed")
        self.seen[f"{fault}: {'result' if code in RESULTS else 'refusal'}"] += 1
        self.resume()

    def damage(self, data: bytes) -> bytes:
        lines = data.splitlines(keepends=True)
        line = min(self.moment(), len(lines)) - 1 if data[9:10] == b"{" else self.dice.randrange(len(lines))
        start = len(b"".join(lines[:line]))
        at, length = start + self.dice.randrange(len(lines[line])), self.dice.choice([1, 512, 4096])
        return self.dice.choice(
            [
                data[:at],
                data[:at] + bytes([data[at] ^ 1 << self.dice.randrange(8)]) + data[at + 1 :],
                data[:at] + bytes(length) + data[at + length :],
                data[:at] + self.dice.randbytes(length) + data[at + length :],
                data[:at] + data[at + length :],
                data[: at + 1] + data[start:],
            ]
        )

    def damaged_log(self) -> None:
        trial, run = self.trial, self.trial.start()
        if self.dice.random() < 0.3:
            self.reach(run, self.moment({"samples"}))
            run.kill()
        trial.end(run)
        trial.may_lack_failed_decks = True
        for _ in range(3):
            trial.log.write_bytes(self.damage(trial.log.read_bytes()))
            self.seen["damaged log"] += 1
            code, said = trial.end(trial.spawn([trial.program, "report", "run"]))
            if code in RESULTS and "not finished" not in trial.results()["summary.json"]:
                trial.require_same(code, said, self.reference.ending)
            require(0 <= code <= 3, f"report ended with {code}: {said}")
            self.resume()

    def damaged_cache(self) -> None:
        table = self.dice.choice(sorted(self.trial.cache.glob("tables/*.table")))
        whole = table.read_bytes()
        table.write_bytes(self.damage(whole))
        if self.dice.random() < 0.2:
            table.unlink()
            table.mkdir()
        self.seen["damaged cache"] += 1
        self.resume()
        require(table.is_dir() or table.read_bytes() == whole, "the table was not made again")

    def edited_input(self) -> None:
        trial, run = self.trial, self.trial.start()
        self.reach(run, self.moment({"header", "samples"}))
        name, (old, new) = self.dice.choice(sorted(trial.subject.edits.items()))
        is_removed = self.dice.random() < 0.25
        if is_removed:
            (trial.folder / name).unlink()
        else:
            (trial.folder / name).write_text(trial.subject.files[name].replace(old, new, 1))
        self.seen["edited input"] += run.poll() is None
        trial.require_result(run, self.reference.ending)
        trial.require_refusal(*trial.end(trial.start()), name if is_removed else "other inputs")
        trial.restore_inputs()
        self.resume()

    def cleaned_temporary_files(self) -> None:
        """As a machine's nightly job does. The next worker then has no folder to start in."""
        run = self.trial.start()
        self.reach(run, self.reference.records.index("samples") + 1)
        for folder in (self.trial.folder / "tmp").iterdir():
            shutil.rmtree(folder, ignore_errors=True)
        self.seen["cleaned temporary files"] += self.signal_a_worker(run, signal.SIGKILL)
        self.trial.require_result(run, self.reference.ending)
