#!/usr/bin/env python3
"""Fits the shipped model cards to the currents and capacitances of reference cards, and compares them.

Usage: scripts/fit_presets.py [--compare] PTM_FOLDER

It needs ngspice, and python3-scipy unless it only compares. No parameter is read from a reference
card: ngspice simulates it, and a small card of our own is fitted to what comes out.
"""

import argparse
import math
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

MODELS = Path(__file__).resolve().parents[1] / "spice-models"
SIGNS = {"nmos": 1, "pmos": -1}


@dataclass(frozen=True)
class Process:
    name: str
    reference: str
    vdd: float
    length: float
    oxide: float


PROCESSES = [Process("45nm", "45nm_HP.pm", 1.0, 45e-9, 1.3e-9), Process("90nm", "90nm_bulk.pm", 1.2, 90e-9, 2.1e-9)]


@dataclass(frozen=True)
class Bias:
    """Voltages are fractions of the supply, and `weight` says how much the point matters."""

    gate: float
    drain: float
    weight: float
    bulk: float = 0.0
    length: float = 1.0


ON, OFF = Bias(1, 1, 6), Bias(0, 1, 1.5)
CURRENTS = [
    ON, OFF, Bias(0.75, 1, 2), Bias(0.5, 1, 2), Bias(0.2, 1, 0.3), Bias(1, 0.5, 3), Bias(1, 0.1, 2),
    Bias(0.6, 0.3, 1), Bias(0, 0.1, 0.3), Bias(0.7, 0.7, 2, bulk=-0.3),
    Bias(1, 1, 4, length=0.95), Bias(0, 1, 1, length=0.95),
]  # fmt: skip
GATE = Bias(1, 0, 5)
CAPACITANCES = [GATE, Bias(0, 1, 4), Bias(0.5, 0.5, 2), Bias(1, 1, 2)]
HOT = 125


def first_guess(process: Process, model: str) -> dict[str, float]:
    """The fitted parameters, at textbook values that the fit is held loosely to."""
    return {
        "vth0": 0.45, "k1": 0.35, "nfactor": 1.6, "eta0": 0.3, "dvt0": 1.0, "toxe": process.oxide,
        "u0": 0.035 if model == "nmos" else 0.012, "ua": 8e-10, "vsat": 1.3e5, "rdsw": 180, "pclm": 0.1,
        "lint": process.length / 8, "cgdo": 2e-10, "cgdl": 1.5e-10, "cf": 1e-10, "cjs": 7e-4, "cjsws": 3e-10,
        "ute": -1.5, "kt1": -0.12, "at": 3e4,
    }  # fmt: skip


def card(process: Process, model: str, fitted: dict[str, float]) -> str:
    values = fitted | {"vth0": SIGNS[model] * fitted["vth0"], "cgso": fitted["cgdo"], "cgsl": fitted["cgdl"]}
    # Short-channel effects reach as far into the channel in either process.
    reach = math.sqrt(process.oxide / 1.3e-9) * 45e-9 / process.length
    values |= {"toxp": fitted["toxe"], "toxm": fitted["toxe"], "dsub": 0.8 * reach, "dvt1": 0.9 * reach}
    values |= {"ndep": 3e18, "xj": 2e-8, "k2": 0, "k3": 0, "dvt2": 0, "etab": 0, "ub": 1e-18, "uc": 0, "cdsc": 0}
    values |= {
        "pdiblc1": 0,
        "pdiblc2": 0.002,
        "pscbe2": 1e-12,
        "prwg": 0,
        "lpe0": 0,
        "cjswgs": 1e-10,
        "ua1": 0,
        "uc1": 0,
    }
    words = [f"{name}={value:.4g}" for name, value in values.items()]
    rows = [" ".join(words[start : start + 6]) for start in range(0, len(words), 6)]
    return f".model {model} {model} level=54 version=4.8\n" + "".join(f"+ {row}\n" for row in rows)


def ngspice(circuit: str, commands: list[str]) -> list[float]:
    """The values that `commands` print as `x`."""
    deck = "\n".join(
        ["fit", circuit, ".control", "set num_threads=1", "set numdgt=12", *commands, "quit", ".endc", ".end"]
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fit.cir").write_text(deck)
        result = subprocess.run(
            ["ngspice", "-n", "-b", "fit.cir"], cwd=folder, capture_output=True, text=True, check=True
        )
    return [float(value) for value in re.findall(r"^x\s*=\s*(\S+)", result.stdout, re.MULTILINE)]


def transistor(name: str, nodes: str, model: str, width: float, length: float, diffusion: float) -> str:
    area, edge = width * diffusion, 2 * (width + diffusion)
    return f"m{name} {nodes} {model} w={width} l={length} ad={area} as={area} pd={edge} ps={edge}"


def characteristics(process: Process, model: str, cards: str) -> list[float]:
    """The drain currents, gate capacitances, drain capacitances and hot currents, in the order of `weights`."""
    lines = [cards]
    volts = SIGNS[model] * process.vdd
    probes = [(bias, "") for bias in CURRENTS] + [(bias, driven) for driven in "gd" for bias in CAPACITANCES]
    for n, (bias, driven) in enumerate(probes):
        for pin, level in ("g", bias.gate), ("d", bias.drain), ("b", bias.bulk):
            lines.append(f"v{pin}{n} {pin}{n} 0 {level * volts} ac {int(pin == driven)}")
        sizes = 4 * process.length, process.length * bias.length, process.length * 20 / 9
        lines.append(transistor(str(n), f"d{n} g{n} 0 b{n}", model, *sizes))
    currents = [f"let x = abs(i(vd{n}))\nprint x" for n in range(len(CURRENTS))]
    charges = [f"let x = abs(imag(i(v{pin}{n}))) / 2e6 / pi\nprint x" for n, (_, pin) in enumerate(probes) if pin]
    return ngspice(
        "\n".join(lines), ["op", *currents, "ac lin 1 1e6 1e6", *charges, f"option temp={HOT}", "op", *currents[:4]]
    )


def weights() -> list[float]:
    # A conducting channel shorts the drain, and leaves its capacitance no meaning.
    drains = [bias.weight / 2 if bias.drain else 0 for bias in CAPACITANCES]
    return [bias.weight for bias in CURRENTS + CAPACITANCES] + drains + [bias.weight / 3 for bias in CURRENTS[:4]]


def fan_out_of_four(process: Process, cards: str) -> float:
    """The mean of a rising and a falling delay in the middle of a chain of the built-in inverters."""
    lines = [cards, f"vdd vdd 0 {process.vdd}", f"vin s0 0 pwl(0 0 10p 0 30p {process.vdd})"]
    for stage in range(5):
        for copy in range(4):
            out = f"s{stage + 1}" + "x" * copy
            for model, rail, size in ("nmos", "0", 2), ("pmos", "vdd", 4):
                sizes = size * process.length, process.length, process.length * 20 / 9
                lines.append(transistor(model + out, f"{out} s{stage} {rail} {rail}", model, *sizes))
    half = process.vdd / 2
    return (
        ngspice(
            "\n".join(lines),
            ["tran 0.5p 300p", f"meas tran x trig v(s2) val={half} cross=1 targ v(s4) val={half} cross=1"],
        )[0]
        / 2
    )


def fit(process: Process, model: str, reference: str) -> str:
    from scipy.optimize import least_squares

    guess = first_guess(process, model)
    wanted = characteristics(process, model, reference)

    def candidate(logs: list[float]) -> str:
        return card(process, model, {name: value * math.exp(log) for (name, value), log in zip(guess.items(), logs)})

    def misfit(logs: list[float]) -> list[float]:
        found = characteristics(process, model, candidate(logs))
        errors = [
            weight * math.log(ours / theirs) for weight, ours, theirs in zip(weights(), found, wanted, strict=True)
        ]
        return errors + [0.05 * log for log in logs]

    def slopes(logs: list[float]) -> list[list[float]]:
        # The card has four digits, so a smaller step would change nothing.
        step, here = 0.02, misfit(logs)
        moved = [misfit([log + step * (place == n) for place, log in enumerate(logs)]) for n in range(len(logs))]
        return [[(column[row] - value) / step for column in moved] for row, value in enumerate(here)]

    return candidate(least_squares(misfit, [0.0] * len(guess), slopes, bounds=(-1.6, 1.1), max_nfev=14).x)


def compare(process: Process, reference: str, ours: str) -> bool:
    """Prints table rows, and says whether every figure is as close as it must be."""
    rows = [("FO4 delay", "ps", 1e12, 1.1, [fan_out_of_four(process, cards) for cards in (ours, reference)])]
    width = 4e6 * process.length
    for model in SIGNS:
        both = [characteristics(process, model, cards) for cards in (ours, reference)]
        for name, unit, scale, allowed, place in (
            ("on-current", "uA/um", 1e6, 1.1, CURRENTS.index(ON)),
            ("off-current", "nA/um", 1e9, 2.0, CURRENTS.index(OFF)),
            ("gate capacitance", "fF/um", 1e15, 1.1, len(CURRENTS) + CAPACITANCES.index(GATE)),
        ):
            rows.append((f"{model.upper()} {name}", unit, scale / width, allowed, [values[place] for values in both]))
    for name, unit, scale, _, (mine, theirs) in rows:
        print(f"| {process.name} | {name}, {unit} | {mine * scale:.4g} | {theirs * scale:.4g} | {mine / theirs:.3f} |")
    return all(1 / allowed <= mine / theirs <= allowed for _, _, _, allowed, (mine, theirs) in rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compare", action="store_true", help="compare the shipped cards without fitting them")
    parser.add_argument("folder", type=Path, help="holds the reference cards")
    arguments = parser.parse_args()
    close = True
    for process in PROCESSES:
        reference = f'.include "{(arguments.folder / process.reference).resolve()}"'
        path = MODELS / f"{process.name}.spice"
        if not arguments.compare:
            title = f"* Generic {process.name} bulk CMOS at {process.vdd} V, from scripts/fit_presets.py. Not a foundry's process.\n"
            path.write_text(title + "".join(fit(process, model, reference) for model in SIGNS))
        close &= compare(process, reference, path.read_text())
    return 0 if close else 1


if __name__ == "__main__":
    sys.exit(main())
