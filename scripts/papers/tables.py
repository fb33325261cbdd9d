"""The tables of docs/papers.md. Currents are in mA and powers in mW."""

import math
from collections.abc import Iterable
from statistics import fmean, median

from runs import Json, Run, resample

MAXIMUM_REPETITIONS = 100
AVERAGE_REPETITIONS = 1000
TOLERANCE = 0.05
QIU_RISK = 0.1


def markdown(title: str, header: list[str], rows: Iterable[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in [header, *rows]]
    if len(lines) == 1:
        return ""
    lines.insert(1, "|" + "---|" * len(header))
    return f"## {title}\n\n" + "\n".join(lines) + "\n\n"


def milli(value: float | None) -> str:
    return "none" if value is None else f"{1e3 * value:#.3g}".rstrip(".")


def on_table(result: Json) -> float:
    """The worst case by the engine that made the pools, so that its error cancels in a comparison."""
    worst = result["worst"]
    return float(worst.get("table_value") or worst["value"])


def extremes(title: str, measure: str, runs: list[Run]) -> str:
    def row(run: Run) -> list[str]:
        result = run.result(measure)
        level, worst = result["level"], result["worst"]
        flag = "" if level["status"] == "ok" else f", `{level['status']}`"
        return [
            run.name,
            f"{result['samples']:,}",
            milli(result["sample_max"]),
            f"{milli(level['estimate'])} ({milli(level['lower'])} to {milli(level['upper'])}){flag}",
            milli(on_table(result)) + (" ↑" if result["search"]["still_improving"] else ""),
            milli(worst["value"]) if worst["engine"] == "ngspice" else "not run",
            f"{result['subset']['simulations']:,} + {result['search']['simulations']:,}",
        ]

    header = ["Circuit", "Pool", "Pool's highest", "Level at 1e-6", "Worst found", "In ngspice", "Subset + search"]
    return markdown(title, header, map(row, runs))


def evmorfopoulos(pools: list[tuple[Run, Run]]) -> str:
    """Each pool comes with the run that has its circuit's level and worst case."""

    def row(pool: Run, explored: Run) -> list[str]:
        values, result = pool.pool("peak_current"), explored.result("peak_current")
        claims = resample("evmorfopoulos", MAXIMUM_REPETITIONS, values)
        estimate = median(claim["estimate"] for claim in claims)
        widths = [claim["upper"] / claim["estimate"] - 1 for claim in claims if claim["upper"] is not None]
        worst = on_table(result)
        return [
            pool.name,
            f"{median(claim['statistic'] for claim in claims):.1f}",
            str(sum(claim["branch"] == "beta" for claim in claims)),
            milli(estimate),
            f"{median(widths):.1%}" if widths else "none",
            f"{median(claim['estimate'] / claim['sample_max'] for claim in claims):.2f}",
            f"{estimate / max(values):.2f}",
            f"{estimate / result['level']['estimate']:.2f}",
            f"{estimate / worst:.2f}",
            str(sum(worst > (claim["upper"] or claim["estimate"]) for claim in claims)),
        ]

    header = ["Pool", "T", "Type II", "Estimate", "Half-width"]
    header += ["÷ sample's highest", "÷ pool's highest", "÷ level", "÷ worst found", "Refuted"]
    return markdown("Evmorfopoulos", header, (row(*pair) for pair in pools))


def errors(claims: list[Json], truth: float) -> list[float]:
    return [claim["estimate"] / truth - 1 for claim in claims]


def misses(claims: list[Json], truth: float) -> int:
    return sum(abs(error) > TOLERANCE for error in errors(claims, truth))


def random_search_draws(values: list[float]) -> int:
    """The draws that come within the tolerance of the pool's highest value, at Qiu's confidence."""
    near = (1 - TOLERANCE) * max(values)
    share = sum(value >= near for value in values) / len(values)
    return 1 if share == 1 else math.ceil(math.log(QIU_RISK) / math.log1p(-share))


def qiu(pools: list[Run]) -> str:
    def row(pool: Run) -> list[str]:
        values = pool.pool("cycle_power")
        truth = max(values)
        repeated = resample("qiu", MAXIMUM_REPETITIONS, values)
        printed, corrected = ([claims[form] for claims in repeated] for form in ("printed", "corrected"))
        draws = [claim["draws"] for claim in printed]
        return [
            pool.name,
            milli(truth),
            f"{fmean(draws):,.0f} ({min(draws):,} to {max(draws):,})",
            str(misses(printed, truth)),
            f"{fmean(errors(printed, truth)):+.1%}",
            f"{max(errors(printed, truth), key=abs):+.1%}",
            f"{random_search_draws(values) / fmean(draws):.1f}",
            str(misses(corrected, truth)),
        ]

    header = ["Pool", "Pool's highest", "Draws", "Off by over 5%", "Mean error", "Worst error"]
    header += ["Saving on random search", "Off by over 5%, corrected"]
    return markdown("Qiu", header, map(row, pools))


def averages(pools: list[Run]) -> str:
    def row(pool: Run) -> list[str]:
        values = pool.pool("cycle_power")
        truth = fmean(values)
        cells = [pool.name, f"{pool.summary()['circuit']['transistors']:,}", f"{len(values):,}", milli(truth)]
        for method in ("yuan", "mcpower"):
            claims = resample(method, AVERAGE_REPETITIONS, values)
            cells += [f"{fmean(claim['draws'] for claim in claims):,.0f}", str(misses(claims, truth))]
        return cells

    header = ["Pool", "Transistors", "Pairs", "Mean", "Yuan's draws", "Misses", "McPower's draws", "Misses"]
    return markdown("Yuan and McPower", header, map(row, pools))
