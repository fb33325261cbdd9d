"""The experiments that are disturbed. Each is tiny, and has every phase of its kind."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXPERIMENT = "a.toml"
TALLY = "tally"

GATES = {
    "c17.bench": (ROOT / "configs/circuits/c17.bench").read_text(),
    "card.spice": (ROOT / "spice-models/45nm.spice").read_text(),
}
ON_GATES = """
circuit.netlist = "c17.bench"
technology.models = "card.spice"
"""
# Its measurement fails when the upper resistor is large enough.
DIVIDER = """A divider
.include parts.inc
v1 in 0 pwl(0 0 1 2)
r1 in out {top}
r2 out 0 1k
.control
tran 0.25 1
meas tran rise when v(out)=LEVEL
MORE
.endc
"""
ON_DIVIDER = """
circuit.deck = "divider.cir"
variation.param = [{ name = "top", sigma = "10%" }]
"""


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    files: dict[str, str]
    # For each input, a change that would alter the results.
    edits: dict[str, tuple[str, str]]


def on_gates(name: str, experiment: str) -> Subject:
    edits = {EXPERIMENT: ("seed = 1", "seed = 2"), "c17.bench": ("NAND", "NOR"), "card.spice": ("k2=0", "k2=0.01")}
    return Subject(name, GATES | {EXPERIMENT: "seed = 1" + ON_GATES + experiment}, edits)


def on_divider(name: str, level: float, more: str, experiment: str) -> Subject:
    deck = DIVIDER.replace("LEVEL", str(level)).replace("MORE", more)
    files = {"divider.cir": deck, "parts.inc": ".param top=1k\n", EXPERIMENT: "seed = 1" + ON_DIVIDER + experiment}
    return Subject(name, files, {"divider.cir": ("0 1k", "0 2k"), "parts.inc": ("1k", "2k")})


TABLES = on_gates(
    "table engine",
    """
measure = [{ kind = "peak_current" }, { kind = "slack" }]
estimate = { samples = 1000, subset = 600, search = 150, rarity = 1e-2, enumerate = false }
engine.cross_check = 2
""",
)
DIES = on_gates(
    "dies",
    """
variation.vth = { die = "10mV", device = "5%" }
stimulus.each_die = "random"
measure = [{ kind = "arrival_time" }]
estimate = { samples = 600, subset = 600, search = 0, rarity = 1e-2 }
engine = { cross_check = 2, tolerance = "10%" }
""",
)
NGSPICE = on_gates(
    "ngspice",
    """
measure = [{ kind = "peak_current" }]
estimate = { samples = 20, subset = 0, search = 0 }
engine.kind = "ngspice"
""",
)
DECK = on_divider(
    "deck",
    0.93,
    "",
    """
measure = [{ kind = "spice", name = "rise", max = 0.99, on_failure = "breaks_limit" }]
estimate = { samples = 100, subset = 600, search = 0, rarity = 1e-2 }
""",
)
# It adds a line to a file for each simulation that it finishes.
COUNTED = on_divider(
    "counted deck",
    0.5,
    f"echo done >> $inputdir/{TALLY}",
    """
circuit.allow_shell = true
measure = [{ kind = "spice", name = "rise" }]
estimate = { samples = 60, subset = 0, search = 0 }
""",
)
