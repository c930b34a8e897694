"""feyn2stoch beside FeynGraph, FORM, SymPy and pdflatex, as whole processes on one core."""

import json
import sys
import tempfile
from pathlib import Path

from timing import Run, best, header, ours, row

FEYNGRAPH = """
import feyngraph
from feyngraph.topology import TopologyGenerator, TopologyModel
feyngraph.set_threads(1)
generator = TopologyGenerator({legs}, {loops}, TopologyModel({valences}))
print({call})
"""
WITH_FIELDS = """
import feyngraph
feyngraph.set_threads(1)
model = feyngraph.Model.from_qgraf("{model}")
print(len(feyngraph.DiagramGenerator(["{field}"], ["{field}"], {loops}, model).generate()))
"""
QED = Path(__file__).parent.parent / "examples" / "qed.qgraf"
TWO_FIELDS = "[a, a, +]\n[b, b, +]\n[a, a, a, a]\n[b, b, b, b]\n[a, a, b, b]\n"
FORM = """#-
Off statistics;
Vectors q1,...,q2, p1,...,p30;
Set QQ: q1,...,q2;
Set PP: p1,...,p30;
Local graphs = topologies_(10, 2, {4,}, QQ, PP);
.sort
#$count = termsin_(graphs);
#write "%$", $count
.end
"""
SYMPY = """
from sympy import Abs, exp, integrate, oo, symbols
a1, a2, a3, a4, a5 = symbols("a1:6", positive=True)
t1, t2 = symbols("t1 t2", real=True)
inner = exp(a1*t1 + a5*t2 - (a2 + a3 + a4)*Abs(t1 - t2))
print(integrate(inner, (t2, -oo, 0), (t1, -oo, 0)))
"""
GENERATION = [
    ("φ⁴, order 9, counted", "--order 9 --count", 2, 9, [4]),
    ("φ⁴, order 9, listed", "--order 9", 2, 9, [4]),
    ("φ³, 6 loops, connected, listed", "--theory 3 --loops 6 --connected", 2, 6, [3]),
    ("φ³+φ⁴, 5 loops, connected, listed", "--theory 3,4 --loops 5 --connected", 2, 5, [3, 4]),
    ("φ⁴ vacuum, order 7, listed", "--legs 0 --order 7", 0, 8, [4]),
    ("φ⁴, 8 legs, 2 loops, connected, listed", "--legs 8 --loops 2 --connected", 8, 2, [4]),
    ("φ⁶, order 6, listed", "--theory 6 --order 6", 2, 12, [6]),
    ("φ⁸, order 5, listed", "--theory 8 --order 5", 2, 15, [8]),
]


def python(code: str) -> list[str]:
    return [sys.executable, "-c", code]


def compare(work: str, peer: str, theirs: Run, mine: Run) -> None:
    row(
        work,
        peer,
        f"{theirs.seconds:.2f} s",
        f"{mine.seconds:.2f} s",
        f"{theirs.seconds / mine.seconds:.3g}",
    )


def agreed(theirs: Run, graphs: int) -> str:
    if int(theirs.tail.split()[-1]) != graphs:
        sys.exit(f"the counts differ: {theirs.tail.strip()} and {graphs}")
    return f"{graphs:,} graphs"


def against_feyngraph() -> None:
    for work, line, legs, loops, valences in GENERATION:
        counting = "--count" in line
        call = "generator.count()" if counting else "len(generator.generate())"
        theirs, mine = best(
            python(FEYNGRAPH.format(legs=legs, loops=loops, valences=valences, call=call)),
            ours(f"enumerate {line} --format {'jsonl' if counting else 'edges'}"),
        )
        graphs = int(json.loads(mine.tail)["graphs"]) if counting else mine.lines
        compare(f"{work} ({agreed(theirs, graphs)})", "FeynGraph", theirs, mine)


def with_fields(folder: str) -> None:
    Path(folder, "two.qgraf").write_text(TWO_FIELDS)
    action = "--fields a,b --action a^4+b^4+a^2*b^2"
    for work, model, field, loops, line in (
        ("QED, 6 loops", QED, "el", 6, f"--theory {QED} --legs el,pos"),
        ("two real fields, 7 loops, from an action", "two.qgraf", "a", 7, action),
    ):
        theirs, mine = best(
            python(WITH_FIELDS.format(model=model, field=field, loops=loops)),
            ours(f"enumerate {line} --loops {loops} --format edges"),
            folder=folder,
        )
        compare(f"{work}, listed ({agreed(theirs, mine.lines)})", "FeynGraph", theirs, mine)


def against_the_rest(folder: str) -> None:
    Path(folder, "count.frm").write_text(FORM)
    theirs, mine = best(
        ["form", "-q", "count.frm"],
        ours("enumerate --order 10 --1pi --format edges"),
        folder=folder,
    )
    compare(f"φ⁴, order 10, 1PI, listed ({agreed(theirs, mine.lines)})", "FORM", theirs, mine)
    theirs, mine = best(python(SYMPY), ours("verify --only theorem --order 6"))
    compare("the theorem to order 6 (122,756 forests)", "SymPy, on one forest", theirs, mine)
    for line in ("enumerate", "decompose --graph sunset"):
        theirs, mine = best(
            python("import typer, rich.console, rich.table"), ours(line), repeats=10
        )
        compare(f"`feyn2stoch {line}`", "importing typer and rich", theirs, mine)
    start = r"\documentclass{article}\usepackage{tikz}\begin{document}"
    Path(folder, "sheet.tex").write_text(start + r"\input{sheet.tikz}\end{document}")
    for kind, line in (("graphs", "--order 0-5"), ("maps", "--order 3 --maps")):
        writing = ours(f"enumerate {line} --limit 200 -o sheet.tikz")
        mine, theirs = best(writing, ["pdflatex", "-halt-on-error", "sheet.tex"], folder=folder)
        compare(f"writing 200 {kind} as TikZ", "pdflatex, compiling them", theirs, mine)


if __name__ == "__main__":
    header("work", "peer", "peer's time", "our time", "peer ÷ ours")
    against_feyngraph()
    with tempfile.TemporaryDirectory() as scratch:
        with_fields(scratch)
        against_the_rest(scratch)
