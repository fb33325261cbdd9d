"""The table engine against plain ngspice at the reference step, pair by pair."""

import hashlib
import json
import re

from harness import DATA, MEASURES, PLAIN_ONLY, WORK, Case, iscas85, ngspice, ptm, results_of, row, samples_of, table

TOLERANCE = 0.02


def reference(deck: str) -> dict[str, float]:
    """ngspice's values, kept between runs since they take nearly all the time."""
    circuit = deck.partition(".save")[0]
    path = WORK / "references" / f"{hashlib.sha256(circuit.encode()).hexdigest()}.json"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(ngspice(deck)[0]))
    values: dict[str, float] = json.loads(path.read_text())
    return values


def is_marginal(case: Case, deck: str) -> bool:
    """Whether the product's own cross-check puts this pair's arrival down to a glitch."""
    vectors = WORK / "pair.txt"
    vectors.write_text(",".join(re.findall(r"^\* (?:from|to) +([01]*)$", deck, re.MULTILINE)))
    settings = f"stimulus.vectors={vectors}", "engine.cross_check=1"
    folder, _ = case.run(*settings, measures=["arrival_time"])
    check = results_of(folder)[0]["cross_check"]
    return bool(check and check["refinement"] == 0 and check["marginal_glitches"])


def compare(case: Case, pairs: int) -> None:
    folder, _ = case.run(*PLAIN_ONLY, "engine.kind=table", f"estimate.samples={pairs}")
    worst = dict.fromkeys(MEASURES, 0.0)
    marginal = beyond = 0
    for index, fast in enumerate(samples_of(folder)):
        deck = case.deck(index)
        exact = reference(deck)
        errors = {name: abs(fast[name] - exact[name]) / (abs(exact[name]) or abs(fast[name]) or 1) for name in MEASURES}
        if errors["arrival_time"] > TOLERANCE and is_marginal(case, deck):
            marginal += 1
            errors["arrival_time"] = 0
        beyond += max(errors.values()) > TOLERANCE
        worst = {name: max(worst[name], errors[name]) for name in MEASURES}
    row(case.name, pairs, *(f"{worst[name]:.2%}" for name in MEASURES), marginal, beyond)


def heading(title: str) -> None:
    table(title, "Case", "Pairs", "Peak current", "Energy", "Arrival", "Marginal glitches", "Pairs past 2%")


def circuits() -> None:
    """Accuracy on 200 pairs of four ISCAS85 circuits (20 minutes)."""
    heading("Largest error of the table engine, PTM 45 nm HP")
    for name, pairs in ("c432", 130), ("c880", 35), ("c1355", 25), ("c1908", 10):
        compare(iscas85(name), pairs)


def large() -> None:
    """Accuracy on a pair each of c6288 and c7552 (10 minutes)."""
    heading("Largest error of the table engine on large circuits, PTM 45 nm HP")
    for name in "c7552", "c6288":
        compare(iscas85(name), 1)


def technologies() -> None:
    """Accuracy on c432 with other cards, supplies and temperatures (3 minutes)."""
    heading("Largest error of the table engine on c432")
    hp = ptm("45nm_HP.pm")
    for name, technology in (
        ("PTM 45 nm LP, 1.1 V", ptm("45nm_LP.pm") | {"vdd": 1.1}),
        ("PTM 90 nm", ptm("90nm_bulk.pm") | {"preset": "90nm"}),
        ("preset 45nm", {"preset": "45nm"}),
        ("preset 90nm", {"preset": "90nm"}),
        ("PTM 45 nm HP, 0.8 V", hp | {"vdd": 0.8}),
        ("PTM 45 nm HP, 125 °C", hp | {"temperature": 125}),
        ("PTM 45 nm HP, 0.8 V, 125 °C", hp | {"vdd": 0.8, "temperature": 125}),
    ):
        compare(Case(name, DATA / "iscas85/c432.bench", technology, ("stimulus.period=2ns",)), 8)
