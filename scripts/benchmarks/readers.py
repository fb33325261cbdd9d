"""Whether reading takes time in proportion to the file."""

from collections.abc import Callable

from harness import BINARY, WORK, measure, row, table


def bench(gates: int) -> str:
    chain = "".join(f"net_{n + 2} = NAND(net_{n}, net_{n + 1})\n" for n in range(gates))
    return f"INPUT(net_0)\nINPUT(net_1)\nOUTPUT(net_{gates + 1})\n{chain}"


def blif(gates: int) -> str:
    chain = "".join(f".names net_{n} net_{n + 1} net_{n + 2}\n11 0\n" for n in range(gates))
    return f".model chain\n.inputs net_0 net_1\n.outputs net_{gates + 1}\n{chain}.end\n"


def verilog(gates: int) -> str:
    chain = "".join(f"wire net_{n + 2};\nnand g{n} (net_{n + 2}, net_{n}, net_{n + 1});\n" for n in range(gates))
    return f"module chain (input net_0, net_1, output y);\n{chain}assign y = net_{gates + 1};\nendmodule\n"


def spef(gates: int) -> str:
    def net(n: int) -> str:
        pins = [f"net_{n}:y", f"net_{n + 1}:b", f"net_{n + 2}:a"]
        connections = "".join(f"*I {pin} B\n" for pin in pins)
        capacitors = f"1 {pins[0]} 0.1\n2 {pins[1]} net_{n + 1}:y 0.1\n"
        resistors = f"1 {pins[0]} {pins[1]} 5\n2 {pins[1]} {pins[2]} 5\n"
        return f"*D_NET net_{n} 0.2\n*CONN\n{connections}*CAP\n{capacitors}*RES\n{resistors}*END\n"

    return '*SPEF "IEEE 1481-1998"\n*C_UNIT 1 FF\n*R_UNIT 1 OHM\n' + "".join(net(n) for n in range(2, gates))


def readers() -> None:
    """Reading and expanding generated netlists of two sizes (1 minute)."""
    table("Processor time to read and expand", "Format", "Gates", "File", "Time", "For each gate")
    writers: dict[str, Callable[[int], str]] = {"bench": bench, "blif": blif, "v": verilog, "spef": spef}
    for extension, write in writers.items():
        for gates in 30_000, 300_000:
            size = (WORK / f"chain.{extension}").write_text(write(gates))
            if extension == "spef":
                (WORK / "chain.bench").write_text(bench(gates))
            files = (
                'netlist = "chain.bench"\nspef = "chain.spef"'
                if extension == "spef"
                else f'netlist = "chain.{extension}"'
            )
            (WORK / "chain.toml").write_text(f'[circuit]\n{files}\n[[measure]]\nkind = "peak_current"\n')
            # An unknown corner ends the command once everything has been read.
            script = '"$0" check chain.toml --corner none 2>&1 | grep -q "no corner"'
            seconds = measure(["sh", "-c", script, BINARY]).processor
            row(extension, f"{gates:,}", f"{size / 1e6:.1f} MB", f"{seconds:.2f} s", f"{seconds / gates * 1e6:.1f} µs")
