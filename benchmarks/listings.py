"""Records, maps and forests, and the generator beside nauty, as whole processes on one core."""

import json
import shutil

from peers import FEYNGRAPH, agreed, compare, python
from timing import best, header, once, ours, row

NAUTY = "{0}geng -cq -D4 11 | {0}multig -q -T -D4 -e21"
EDGES = "enumerate --order 10 --format edges"
COSTS = [
    (EDGES, "graph", "--order 10", "graphs"),
    ("enumerate --order 9 --format jsonl", "graph", "--order 9", "graphs"),
    ("enumerate --order 6 --format latex", "graph", "--order 6", "graphs"),
    ("enumerate --order 6 --format cycles", "map", "--order 6 --maps", "maps"),
    ("enumerate --order 5 --maps --format jsonl", "map", "--order 5 --maps", "maps"),
    ("decompose --order 6 --all --format jsonl", "forest", "--order 6", "forests"),
    ("enumerate --theory 6 --order 4 --count --genus 0", "graph", "--theory 6 --order 4", "graphs"),
]


def beside_peers() -> None:
    header("work", "peer", "peer's time", "our time", "peer ÷ ours")
    generate = FEYNGRAPH.format(legs=2, loops=9, valences=[4], call="len(generator.generate())")
    theirs, records, theorem = best(
        python(generate),
        ours("enumerate --order 9 --format jsonl"),
        ours("verify --only theorem --order 7"),
    )
    work = f"φ⁴, order 9, as `jsonl` ({agreed(theirs, records.lines)})"
    compare(work, "FeynGraph, bare", theirs, records)
    compare("`verify --only theorem --order 7`", "FeynGraph, order 9", theirs, theorem)
    prefix = "nauty-" if shutil.which("nauty-geng") else ""
    chosen = "enumerate --order 11 --no-self-loops --unlabeled-legs"
    theirs, listed, counted = best(
        ["sh", "-c", NAUTY.format(prefix)],
        ours(f"{chosen} --format edges"),
        ours(f"{chosen} --count"),
    )
    if theirs.lines != listed.lines:
        raise SystemExit(f"the counts differ: {theirs.lines} and {listed.lines}")
    compare(f"φ⁴, order 11, no self-loops ({listed.lines:,} graphs)", "nauty", theirs, listed)
    compare("the same, counted", "nauty, listing", theirs, counted)


def costs() -> None:
    header("`feyn2stoch …`", "time", "for each")
    for line, noun, chosen, field in COSTS:
        expansion = "--expansion stochastic" if field == "forests" else ""
        counts = once(ours(f"enumerate {chosen} {expansion} --count --format jsonl"))
        [run] = best(ours(line))
        each = 1e6 * run.seconds / int(json.loads(counts.tail)[field])
        row(f"`{line}`", f"{run.seconds:.2f} s", f"{each:,.1f} µs a {noun}")


if __name__ == "__main__":
    beside_peers()
    costs()
