"""A refusal that suggests an option leads to an answer.

Each row has a request that is refused, and after ⇒ what its message tells a user to do: give an
option, or drop it (-flag), or take another command. A further ⇒ follows the next message.
"""

import ast
import re
import shlex
import sys
from pathlib import Path
from traceback import walk_stack

import pytest

import feyn2stoch
from feyn2stoch import InputError
from feyn2stoch.cli.commands import NAMES

PACKAGE = Path(feyn2stoch.__file__).parent
SHORT = {
    "OU": """--equation "x' = -x - g*x^3 + xi" """,
    "PAIR": """--fields a,b --action "a^2 + b^2 + a*b + g*a^3" """,
    "KPZ": """--equation "h' = laplacian(h) - h + g*grad(h)^2 + xi" """,
    "PATH": """--equation "n' = n - n^2 + sqrt(n)*xi" --start 0 --initial n=1/2 --loops 1""",
    "QED": f"--theory {Path(__file__).parents[2] / 'examples' / 'qed.qgraf'}",
    "R3": "--model continuum --dim 1 --order 1",
    "RING": '--equation "'
    + ";".join(f"x{i}' = -2*x{i} + x{(i + 1) % 9} - g*x{i}^3 + xi{i}" for i in range(9))
    + '"',
    "FEW": "--walkers 16 --order 1 --coupling 0.01",
}
FILES = {
    "a.csv": "2,-1\n-1,2\n",
    "action.toml": 'fields = ["phi"]\naction = "g*phi^4"\n',
    "internal.qgraf": "[a, a, +, internal]\n[b, b, +]\n[a, b, b]\n",
    "line.txt": "x1-v0 " + " ".join(f"v{i}-v{i + 1}" for i in range(120)) + " v120-x2",
    "wheel.txt": "x1-v0 " + " ".join(f"v{i}-v{(i + k) % 150}" for i in range(150) for k in (1, 7)),
    "complete.txt": "x1-v0 " + " ".join(f"v{i}-v{j}" for i in range(9) for j in range(i)),
    "ragged.txt": "0 1\n1 2 3 4\n",
    "matrix.txt": "0 1 1 1\n1 0 1 1\n1 1 0 1\n1 1 1 0\n",
}
ROWS = """
exponents --theory phi3 --epsilon --loops 2 --components 2 ⇒ -components
exponents --fields s,phi --action "g*s*phi^2" --loops 1 ⇒ --action "g*s*phi^2 + g1*s^3"
exponents --action "a*g*phi^4" --loops 1 ⇒ --set a=1
series --action "g*∑_i phi_i^4" --order 1 ⇒ --fields "phi[N]"
series --fields "phi[N]" --action "sum(phi[i]^2) + h*sum(phi[i])^2" --order 1 ⇒ --expand h
enumerate RING --order 0 --space frequency ⇒ --space position
enumerate --fields a,b --action "a^2 + b^2 + a*b + grad(a)^2 + grad(b)^2 + g*a^4" --order 8 \
    --limit 1 --space momentum ⇒ --space position
exponents --epsilon --loops 2 --dim 2 --components 3 --format svg ⇒ --dim 3
series --model continuum --dim 2.99999999999999 --order 2 --no-tadpoles --1pi --momentum 1 \
    --expansion feynman ⇒ --dim 1
series --model continuum --dim 3 --order 2 --renormalize --1pi --momentum 0 --frequency 1e-12 \
    --response --expansion stochastic --precision 0.1 --force ⇒ --frequency 0 --derivative iw
series --equation "u' = laplacian(u + g*u^3) + div(xi)" --model lattice --size 2 --order 1 \
    --expansion recursion ⇒ --start 0 --times 1,1
decompose --graph line.txt --space momentum --limit 1 ⇒ --space position
enumerate --graph wheel.txt --space momentum --format form ⇒ --format mathematica
decompose --graph complete.txt --all --format jsonl ⇒ --graph sunset --force
series --order 1 --times 1,0 --expansion feynman ⇒ --expansion stochastic
series --action "g*phi^4 + h*phi^3" --order 1 --scan h=0:1:2 ⇒ --coupling g=0.1
series --action "m*phi^2 + g*phi^4" --order 1 --scan m=1:2:2 --set m=1 ⇒ -set
series --order 1-2 --coupling 0.1 ⇒ --order 2
series --theory phi3+phi4 --loops 1-1 --coupling 0.1 ⇒ --loops 1
series --model continuum --dim 1.5 --order 3 --components N --coupling 0.1 ⇒ --components 2
verify --graph "x1-z1:x:tilde(x) z1-z1:x z1-x2:x" ⇒ OU
enumerate OU --legs 0 ⇒ --legs 2
series OU --legs "x,tilde(x)" --order 1 ⇒ --legs x,x --response --times 1,0
enumerate OU --order 1 --genus 0 ⇒ -genus
enumerate --graph sunset --loops 1 ⇒ -loops
enumerate PAIR --graph "x1-z1:a z1-z2:a^2 z2-x2:a" --legs b,b ⇒ -legs
series QED --order 2 ⇒ -theory --action "g*phi^4"
decompose --graph sunset --renormalize ⇒ --dim 3
decompose --graph sunset --renormalize --dim 3 --kernel general ⇒ -kernel
decompose --graph sunset --renormalize --dim 3 --space modes ⇒ --space momentum
enumerate --theory phi2+phi4 --loops 1 ⇒ --order 2
enumerate PAIR --order 2 --kernel general ⇒ -kernel
enumerate --order 1 --components N --kernel general ⇒ -kernel
enumerate --order 1 --kernel general --space momentum ⇒ --space position
enumerate KPZ --order 2 --space modes ⇒ --space momentum
enumerate --order 1 --graph-format nickel ⇒ --graph "ee1|1|" -order
enumerate --theory phi4 --graph "x1-z1:a z1-z1:b z1-x2:a" ⇒ -theory
series --action "phi^2 + phi^4" --loops 1 --order 1 ⇒ -order
series --theory "g*phi^4" ⇒ -theory --action "g*phi^4"
decompose --legs 0 --order 1 ⇒ --legs 2
series --action "g*phi^4" --normalization factorial ⇒ -normalization
series --set g=1 ⇒ --action "g*phi^2 + h*phi^4"
series --theory action.toml --fields phi,chi ⇒ -fields
series --action "(phi^2 - 1)^2" --about phi=1 ⇒ --loops 2
enumerate PAIR --graph sunset ⇒ --legs a,a --graph bubble
enumerate sunset ⇒ enumerate --graph sunset
enumerate --order 2 --onepi ⇒ -onepi --filter onepi
series --order 1 --format svg ⇒ --coupling 0.1
series --order 1 --mass2 m --coupling 0.1 --format svg ⇒ --coupling 0.1 -mass2
series --order 1 --scan time=0:1:3 --format svg ⇒ --coupling 0.1
decompose --graph tadpole --space modes --rates 1,2 ⇒ --rates 1,2,3
decompose --order 1-2 --space modes --rates 1,2,3 ⇒ --order 1
enumerate --order 12 ⇒ --order 2
enumerate OU --order 1 --method wick ⇒ -method
enumerate --equation "x' = x - g*x^3 + xi" ⇒ --loops 1 --set g=1 ⇒ --about x=-1
decompose PAIR --order 2 --amputated ⇒ -amputated
decompose --graph sunset --steps --amputated ⇒ -amputated
decompose --graph sunset --steps --sum ⇒ -steps
trees --action "g*phi^4" --kind rooted --order 2 ⇒ --kind langevin
series PATH --times 1,1 --model lattice --size inf ⇒ --size 2
series PATH --times t,t ⇒ --times 1,1
series --equation "z' = (I - 1)*z + xi" --set "I=sqrt(-1)" R3 ⇒ --model lattice --size 2 -dim
series KPZ R3 ⇒ --model lattice --size 2 -dim
series R3 --legs 0 --momentum 1 ⇒ --legs 2
series R3 --legs 4 --momentum 1 --momentum 2 ⇒ -momentum --momentum 0
series R3 --derivative p2 ⇒ --momentum 0
series R3 --period 2 --momentum 0 --derivative p2 ⇒ --period inf
series R3 --momentum 1,1 --no-self-loops ⇒ --dim 2
series R3 --observable phi^2 --momentum 1 ⇒ -momentum
series R3 --fields a,b --action "grad(a)^2 + 2*grad(b)^2 + a^2 + b^2 + g*a^2*b^2" \
    --momentum 0 --derivative p2 ⇒ -derivative --momentum 1
series R3 --action "phi^2 + grad(phi)^2 + g*phi^2*grad(phi)^2" ⇒ --model lattice --size 2 -dim
series R3 --omega 1 --mass2 -2 ⇒ --mass2 1
series R3 --dim 1.5 --period 2 ⇒ -period
series R3 --period 2,2 --momentum 0 --no-self-loops ⇒ --dim 2
series R3 --equation "u' = laplacian(u) - u + g*v^2 + xi; v' = laplacian(v) - v + xi2" \
    --omega 1 ⇒ -omega
series --observable phi^2 --frequency 1 ⇒ -observable
series --initial phi=1 --order 1 ⇒ --start 0
series --model lattice --size 2 --order 1 --times t,0 ⇒ --times 1,0
series OU --observable "grad(x)^2" --order 1 ⇒ --model lattice --size 2
series --legs 0 --start 0 ⇒ -start
series --equation "u' = d2(u) - u + xi" --model lattice --size 3 ⇒ --size 4x4
series --model lattice --size 2 --observable phi^2 --momentum 0 ⇒ -momentum
series --equation "u' = laplacian(u) - u + g*v^2 + xi; v' = laplacian(v) - v + xi2" --order 1 \
    --model lattice --size 2 --renormalize ⇒ --model continuum --dim 1 -size
series --model lattice --size 2x2x2x2 --order 1 --renormalize \
    ⇒ --model continuum --dim 4 -size --momentum 0
series --model a.csv --mass2 2 --order 1 ⇒ -mass2
series --equation "u' = d1(u) - u + xi" --model a.csv ⇒ --model lattice --size 3
series --equation "u' = laplacian(u) - a*u + g*grad(u)^2 + xi" --model lattice --size 4x4 \
    --order 1 ⇒ --set a=1
series R3 --action "I*phi^2 + phi^2 + grad(phi)^2 + g*phi^4" --set "I=sqrt(-1)" \
    ⇒ --model point -dim
series --model matrix --spectrum 1,2 --mass2 2 --order 1 ⇒ -mass2
series --model matrix --action "phi^2 + g*phi^4" --loops 1 ⇒ -loops --order 1
series --equation "x' = -a*x + xi" --coupling 0.1 ⇒ -coupling --set a=0.1
simulate --action "phi^2/2 + I*g*phi^3" --set "I=sqrt(-1)" FEW \
    ⇒ -action --equation "phi' = -phi - 3*I*g*phi^2 + sqrt(2)*xi"
series --action "g*chi^4" ⇒ --fields chi
series --action "∫ dt (phi^2 + g*phi^4)" ⇒ -action OU
series --action "2*phi = g*phi^3" ⇒ -action OU
series --equation "phi' = -δF/δφ + xi" --order 1 ⇒ --action "phi^2 + g*phi^4"
series --action "(∂_t phi)^2 + g*phi^4" ⇒ -action OU
series --action "g*phi^n" --order 1 ⇒ --set n=4
series --action "phi^2 + grad(a)^2 + a^2 + g*a^2*phi^2" --order 1 ⇒ --fields phi,a
series --equation "dx = -x*dt + (1 + g*x)∘dW" --order 1 ⇒ --stratonovich
series --equation "dx = -x*dt + dZ" ⇒ --noise dZ
series PATH --times 1,1 --about n=1 ⇒ -about
enumerate --order 1 --output list.abc ⇒ --format text
series --equation "x' = 1/x + xi" --start 0 --initial x=0 --loops 0 --times 1,1 ⇒ --initial x=1
series --equation "x' = x^2 + xi" --start 0 --initial x=1 --loops 0 --times 2,2 ⇒ --times 1/2,1/2
series --equation "x' = -x + sqrt(x) + xi" --start 0 --initial x=0 --loops 1 --times 1,1 \
    ⇒ --initial x=1
series --order 9 --by-diagram --expansion feynman ⇒ --order 2
enumerate --graph matrix.txt ⇒ --graph-format matrix
enumerate --graph "e11|e| ? ? ?" ⇒ --graph "e11|e|" --graph-format nickel
series --equation "x' = -x + ∂_t(sin(2)) + xi" ⇒ OU
series --equation "x' = -x + g*sin(x) + xi" --start 0 --times 1,1 --initial x=1 --order 1 \
    ⇒ -order --loops 1 --set g=1
series --equation "x' = x - x^2 + exp(g)*x*xi" --start 0 --times 1,1 --initial x=1/2 \
    ⇒ --set g=1 --loops 1
series --equation "x' = x - x^2; y' = -y + g*exp(y) + xi" --start 0 --initial x=1/2 \
    --times 1,1 --expand g ⇒ --loops 1 --set g=1/9 -expand
series --equation "x' = -10^7*x*(1 + t) + xi" --start 0 --times 1,1 ⇒ --times 1e-6,1e-6
enumerate --theory internal.qgraf --legs a,a ⇒ --legs b,b
enumerate --action "g*phi^2*laplacian(phi^2)" --order 1 --space position ⇒ --space momentum
series --equation "u' = laplacian(u) - u + g*v^2 + xi; v' = laplacian(v) - v + xi2" \
    --model a.csv --graph bubble ⇒ -graph --order 1
enumerate --graph "[[(0,1),(1,2)],[(0,1),(0,2)]]" ⇒ --graph-format lists
enumerate --graph ragged.txt ⇒ --graph matrix.txt --graph-format matrix
series --order 30 --expansion interpolation --by-diagram ⇒ --order 2
simulate --equation "x' = x + xi" --walkers 16 ⇒ --start 0 --times 1,1
simulate --action "phi^2 + g*phi^4" --walkers 16 --loops 0 --set g=0.01 --legs 4 \
    ⇒ -legs --observable phi^4
simulate FEW --legs 4 --connected ⇒ -legs -connected --observable phi^4
simulate FEW --model lattice --size inf ⇒ --size 2
simulate FEW --response --frequency 1 ⇒ -frequency --times 1,0
series --fields a,b --action "abs(a)^2 + abs(b)^2 + conj(a)*b + g*abs(a)^4" \
    ⇒ -action -fields OU
series --action "g*cos(phi)" ⇒ --loops 1 --set g=-1
series --equation "x' = -x + sin(t) + xi" ⇒ --start 0 ⇒ --times 1,1
series --equation "x' = -sin(x) + xi" ⇒ --loops 1
series --equation "x' = -x + g*sin(x) + xi" ⇒ --loops 1 --set g=1/2
series --equation "x' = -x - x^3/g + xi" --expand g ⇒ -expand --loops 1
series --equation "x' = -x - exp(g)*x^3 + xi" ⇒ --set g=1 --loops 1
series --action "phi^2 + phi^4/g" ⇒ --loops 1
series --equation "x' = -x - x^3 + xi" ⇒ --loops 1
series --equation "x' = -a*x - a*x^3 + xi" ⇒ --loops 1
series --equation "x' = -x^3 + xi" ⇒ --loops 1 ⇒ simulate
series --equation "x' = x - x^2 + xi" --start 0 --initial x=1/2 --times 1,1 --order 1 \
    ⇒ -order --loops 1
series --fields a,b,c --action "p*a^2 + q*b^2 + r*c^2 + a*b + b*c + g*a^3" --order 1 \
    --times 1,0 --expansion stochastic ⇒ --set p=1,q=1,r=1
trees --equation "x' = -x + sqrt(1 + g*x^2)*xi" --order 1 ⇒ --loops 1 -order
series --action "(phi^2 - 1)^2 + phi/10" --loops 1 ⇒ --about phi=-1.0122731
series --equation "x' = a*x - x^3 + xi" --loops 1 --about x=2 ⇒ --about "x=-sqrt(a)"
series --equation "x' = a - exp(x) - x + xi" --loops 1 ⇒ --set a=1
series --equation "x' = 1 + xi" --loops 1 ⇒ --start 0 ⇒ --times 1,1
""".strip()
ROWS = [" ".join(row.split()) for row in ROWS.splitlines()]
SWITCH = re.compile(r"-[a-z][a-z2-]+$")


def words_of(text):
    return shlex.split(re.sub("|".join(rf"\b{name}\b" for name in SHORT), written_out, text))


def written_out(name):
    return SHORT[name[0]]


def without(flag, words):
    if flag not in words:
        return words
    place = words.index(flag)
    has_a_value = words[place + 1 :] and not words[place + 1].startswith("--")
    return without(flag, words[:place] + words[place + 1 + bool(has_a_value) :])


def changed(words, change):
    if change[0] in NAMES:
        command, *change = change
        return [command, *change] if change else [command, *words[1:]]
    dropped = [word for word in change if SWITCH.match(word)]
    added = [word for word in change if word not in dropped]
    for flag in [f"-{word}" for word in dropped] + [w for w in added if w.startswith("--")]:
        words = without(flag, words)
    return words + added


@pytest.fixture
def places(monkeypatch):
    """Where in the source each refusal was made."""
    found = set()

    def noting(self, *message):
        stack = walk_stack(sys._getframe())
        found.update((Path(frame.f_code.co_filename), line) for frame, line in stack)
        ValueError.__init__(self, *message)

    monkeypatch.setattr(InputError, "__init__", noting)
    return found


def write_files():
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize("row", ROWS)
@pytest.mark.sweep(5)
def test_the_advice_leads_to_an_answer(cli, row):
    write_files()
    words, *changes = map(words_of, row.split("⇒"))
    for change in changes:
        message = cli.refusal("", *words)
        named = [w if w[1] == "-" else f"-{w}" for w in change if re.match("--?[a-z]{2}", w)]
        assert any(word in message for word in [*named, change[0]]), message
        words = changed(words, change)
    cli.out("", *words)


def refusals_with_advice():
    """The lines of each `raise` whose message names an option after its first sentence."""
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
                parts = [part for part in ast.walk(node) if isinstance(part, ast.Constant)]
                parts.sort(key=lambda part: (part.lineno, part.col_offset))
                text = " ".join(str(part.value) for part in parts)
                if re.search(r"\. .*--[a-z1]", text):
                    yield path, range(node.lineno, node.end_lineno + 1), text


@pytest.mark.long
def test_every_such_refusal_has_a_row(cli, places):
    write_files()
    for row in ROWS:
        words, *changes = map(words_of, row.split("⇒"))
        for change in changes:
            cli("", *words)
            words = changed(words, change)
    left = [
        f"{path.relative_to(PACKAGE)}:{lines[0]} {text}"
        for path, lines, text in refusals_with_advice()
        if places.isdisjoint((path, line) for line in lines)
    ]
    assert not left, "\n".join(left)
