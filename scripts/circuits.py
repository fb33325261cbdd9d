#!/usr/bin/env python3
"""Prints an adder, a multiplier or an accumulator of any width as a .bench netlist."""

import argparse
from collections.abc import Callable


class Bench:
    def __init__(self, title: str) -> None:
        self.lines = [f"# {title}, written by scripts/circuits.py"]
        self.gates = 0

    def inputs(self, name: str, bits: int) -> list[str]:
        nets = [f"{name}[{bit}]" for bit in range(bits)]
        self.lines += [f"INPUT({net})" for net in nets]
        return nets

    def outputs(self, name: str, nets: list[str]) -> None:
        for bit, net in enumerate(nets):
            self.lines += [f"OUTPUT({name}[{bit}])", f"{name}[{bit}] = BUFF({net})"]

    def gate(self, kind: str, *inputs: str) -> str:
        self.gates += 1
        self.lines.append(f"n{self.gates} = {kind}({', '.join(inputs)})")
        return f"n{self.gates}"

    def half_adder(self, a: str, b: str) -> tuple[str, str]:
        """Returns the sum and the inverted carry."""
        not_both = self.gate("NAND", a, b)
        return self.gate("NAND", self.gate("NAND", a, not_both), self.gate("NAND", b, not_both)), not_both

    def add(self, a: list[str], b: list[str]) -> list[str]:
        """A ripple-carry sum, one bit longer than the longer of the two."""
        total: list[str] = []
        carry: list[str] = []
        for bit in range(max(len(a), len(b))):
            terms = a[bit : bit + 1] + b[bit : bit + 1] + carry
            partial, not_carries = terms[0], []
            for term in terms[1:]:
                partial, not_carry = self.half_adder(partial, term)
                not_carries.append(not_carry)
            total.append(partial)
            carry = [self.gate("NAND" if len(not_carries) == 2 else "NOT", *not_carries)]
        return total + carry

    def text(self) -> str:
        return "\n".join(self.lines) + "\n"


def adder(bits: int) -> str:
    bench = Bench(f"{bits}-bit ripple-carry adder")
    bench.outputs("sum", bench.add(bench.inputs("a", bits), bench.inputs("b", bits)))
    return bench.text()


def multiplier(bits: int) -> str:
    bench = Bench(f"{bits} x {bits} array multiplier")
    a, b = bench.inputs("a", bits), bench.inputs("b", bits)
    product = [bench.gate("AND", x, b[0]) for x in a]
    for row in range(1, bits):
        product = product[:row] + bench.add(product[row:], [bench.gate("AND", x, b[row]) for x in a])
    bench.outputs("product", product)
    return bench.text()


def accumulator(bits: int) -> str:
    bench = Bench(f"{bits}-bit accumulator with a synchronous clear")
    bench.lines.append("INPUT(clear)")
    held = [f"held[{bit}]" for bit in range(bits)]
    keep = bench.gate("NOT", "clear")
    for name, net in zip(held, bench.add(held, bench.inputs("a", bits))):
        bench.lines.append(f"{name} = DFF({bench.gate('AND', net, keep)})")
    bench.outputs("total", held)
    return bench.text()


CIRCUITS: dict[str, Callable[[int], str]] = {"adder": adder, "multiplier": multiplier, "accumulator": accumulator}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuit", choices=CIRCUITS)
    parser.add_argument("bits", type=int)
    arguments = parser.parse_args()
    if arguments.bits < 1:
        parser.error("a circuit needs at least one bit")
    print(CIRCUITS[arguments.circuit](arguments.bits), end="")
