"""The experiments of the timing paper (Antoniadis) and the leakage paper (Aghababa)."""

import os
from statistics import mean

from dies import ARRIVAL
from harness import DATA, PLAIN_ONLY, Case, iscas85, ptm, results_of, row, table
from leakage import LEAKAGE, PAPER, RANKS

TIMED = "c17 s27 c6288 c7552 s35932 s38417"
# Past each circuit's clock tree, so that no input races the clock.
INPUT_DELAYS = {"s27": "100ps", "s35932": "500ps", "s38417": "500ps"}
WIDTHS = "variation.width={gate='5%'}"
WIRES = tuple(f"variation.wire_{part}={{net='5%'}}" for part in ("width", "thickness", "spacing"))


def on_90nm(name: str) -> Case:
    netlist = DATA / f"iscas{85 if name.startswith('c') else 89}/{name}.bench"
    timing = "stimulus.period=10ns", f"stimulus.input_delay={INPUT_DELAYS.get(name, '0ps')}"
    return Case(name, netlist, ptm("90nm_bulk.pm") | {"preset": "90nm"}, timing)


def timing_paper() -> None:
    """Antoniadis' worst arrival on six circuits; BENCH_CIRCUITS names fewer (40 minutes)."""
    columns = "Nominal", "Sample's highest", "Antoniadis", "Half-width", "÷ sample's highest", "All slow"
    table("Arrival in ps on PTM 90 nm, 2,500 dies, 99% intervals", "Circuit", "Wires", *columns, "Level at 1e-6")
    for name in os.environ.get("BENCH_CIRCUITS", TIMED).split():
        is_small = name in ("c17", "s27")
        vectors = [] if is_small else ["stimulus.die_vectors=1", "stimulus.vector_search=200"]
        budget = *PLAIN_ONLY, "estimate.samples=2500", "estimate.confidence=0.99", *vectors
        for label, wires in ("none", ("technology.wire=0",)), ("varied", WIRES):
            found = results_of(on_90nm(name).run(WIDTHS, *wires, *budget, jobs=2, measures=ARRIVAL)[0])[0]
            paper, corners, highest = found["published"]["antoniadis"], found["process_corners"], found["sample_max"]
            times = corners["nominal"], highest, paper["estimate"], corners["all_slow"], found["level"]["estimate"]
            shown = [f"{1e12 * time:.1f}" for time in times]
            half = f"{paper['upper'] / paper['estimate'] - 1:.2%}" if paper["upper"] else "none"
            row(name, label, *shown[:3], half, f"{paper['estimate'] / highest:.3f}", *shown[3:])


def leakage_paper() -> None:
    """Aghababa's GEV and the lognormal against 10,000 dies of each ISCAS85 circuit (3 minutes)."""
    table("Leakage on PTM 45 nm HP; errors in percent", "Circuit", "Percentiles, µW", "GEV", "Lognormal", "Residual")
    errors: dict[str, list[list[float]]] = {"gev": [], "lognormal": []}
    for number in 432, 499, 880, 1355, 1908, 2670, 3540, 5315, 6288, 7552:
        folder, _ = iscas85(f"c{number}").run(
            *PAPER, *PLAIN_ONLY, "stimulus.vector_search=1000", jobs=2, measures=LEAKAGE
        )
        found = results_of(folder)[0]
        counted, paper = found["percentiles"], found["published"]["aghababa"]
        for law, rows in errors.items():
            rows.append([100 * (paper[law]["percentiles"][rank] / counted[rank] - 1) for rank in RANKS])
        shown = (", ".join(f"{error:+.1f}" for error in rows[-1]) for rows in errors.values())
        row(f"c{number}", ", ".join(f"{1e6 * counted[rank]:.3g}" for rank in RANKS), *shown, f"{paper['residual']:.1%}")
    row("Mean", "", *(", ".join(f"{mean(column):+.1f}" for column in zip(*rows)) for rows in errors.values()), "")


def blockade() -> None:
    """The simulations that statistical blockade saves (2 minutes)."""
    columns = "Simulations", "Saved", "Audited", "Wrongly blocked", "Blockade's level", "50,000 plain dies"
    table("Arrival in ps at 1e-4, from 50,000 dies on PTM 90 nm", "Circuit", *columns)
    for name in "c17", "s27", "c432":
        budget = "estimate.samples=50000", "estimate.blockade=50000", "estimate.rarity=1e-4"
        vectors = "stimulus.die_vectors=1", "stimulus.vector_search=2000"
        found = results_of(on_90nm(name).run(WIDTHS, *PLAIN_ONLY, *budget, *vectors, jobs=2, measures=ARRIVAL)[0])[0]
        screen = found["blockade"]
        levels = (
            "abandoned"
            if level is None
            else "{:.1f} ({:.1f} to {:.1f})".format(*(1e12 * level[key] for key in ("estimate", "lower", "upper")))
            for level in (screen["level"], found["level"])
        )
        saved = f"{1 - screen['simulations'] / 50_000:.0%}" if screen["level"] else "none"
        row(name, f"{screen['simulations']:,}", saved, screen["audited"], screen["missed"], *levels)
