"""What is simulated of each circuit."""

from dataclasses import dataclass, field, replace

SMALL_ISCAS = ["c499", "c880", "c1355", "c1908"]
LARGE_ISCAS = ["c2670", "c3540", "c5315", "c6288", "c7552"]
MCNC = ["apex6", "dalu", "frg2", "i8", "i9", "i10", "k2", "pair", "rot", "t481", "vda", "x3"]


@dataclass(frozen=True)
class Plan:
    circuit: str
    pairs: int = 20_000
    subset: int = 0
    search: int = 0
    explores_power: bool = True
    # ngspice simulates one random pair and each measure's worst.
    confirms: bool = False
    stimulus: dict[str, float] = field(default_factory=dict)
    # The papers whose tables take the pool.
    papers: tuple[str, ...] = ("evmorfopoulos", "qiu", "yuan")

    def netlist(self) -> str:
        return f"blif/{self.circuit}.blif" if self.circuit in MCNC else f"iscas85/{self.circuit}.bench"

    def experiment(self) -> str:
        return "both.toml" if self.explores_power else "current.toml"

    def settings(self) -> dict[str, float]:
        return {
            "estimate.samples": self.pairs,
            "estimate.subset": self.subset,
            "estimate.search": self.search,
            "engine.cross_check": 2 if self.confirms else 0,
            **{f"stimulus.{key}": value for key, value in self.stimulus.items()},
        }


FULL = {
    **{name: Plan(name, subset=24_000, search=10_000, confirms=True) for name in ["c432", *SMALL_ISCAS]},
    **{name: Plan(name, subset=4200, search=2000) for name in LARGE_ISCAS},
    "c432-million": Plan("c432", 1_000_000, papers=("evmorfopoulos", "yuan")),
    "c432-floor-0.3": Plan("c432", 160_000, stimulus={"min_activity": 0.3}, papers=("qiu",)),
    "c432-activity-0.7": Plan("c432", 80_000, stimulus={"activity": 0.7}, papers=("qiu",)),
    "c432-activity-0.3": Plan("c432", 80_000, stimulus={"activity": 0.3}, papers=("qiu",)),
    **{name: Plan(name, papers=("yuan",)) for name in MCNC},
}

QUICK_POOL = Plan("", 10_000, subset=2800, search=1000, explores_power=False)
QUICK = {
    "c432": FULL["c432"],
    **{name: replace(QUICK_POOL, circuit=name) for name in SMALL_ISCAS},
    **{name: replace(QUICK_POOL, circuit=name, pairs=2000, search=500, papers=("qiu", "yuan")) for name in LARGE_ISCAS},
    "c432-floor-0.3": FULL["c432-floor-0.3"],
    **{name: replace(FULL[name], pairs=500) for name in MCNC},
}
