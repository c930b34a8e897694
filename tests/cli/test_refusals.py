"""Bad input gets one line that names the cause, and status 2."""

import re
import shlex

import pytest

REFUSALS = {
    "enumerate --theory phi0": "valence",
    "enumerate --theory psi4": "phi3+phi4",
    "enumerate --order 3-1": "1-3",
    "enumerate --order 1000000": "limit",
    "enumerate --order 9": "--format edges",
    "enumerate --order 16 --count": "--force",
    "enumerate --order 150 --format edges": "--limit",
    "enumerate --order 8 -o sheet.pdf": "pictures",
    "enumerate --order 6 --method wick": "--method direct",
    "enumerate --legs -1": "--legs",
    "enumerate --legs 0 --maps": "vacuum",
    "enumerate --graph sunsat": "'sunset'",
    "enumerate --graph z1-z2^999999999": "limit",
    "enumerate --graph missing.txt": "cannot read",
    "enumerate --graph sunset --legs 4": "--legs",
    "enumerate --graph 'a-b c-c'": "no leg",
    "enumerate --theory 2,4 --loops 1": "--order",
    "enumerate --format jsn": "'json'",
    "enumerate --count --format png": "formats",
    "enumerate --shard 3/2": "I/N",
    "enumerate --jobs 0": "--jobs",
    "enumerate --lgs 2": "--legs",
    "enumerate --order": "--order",
    "enumerate -o out.docx": "suffix",
    "enumerate -o nowhere/out.txt": "folder",
    "enumerat": "enumerate",
    "decompose --graph figure-eight": "vacuum",
    "decompose --graph sunset --rates 1,2": "5 edges",
    "decompose --graph tadpole --rates 1,0,1": "positive",
    "decompose --order 12": "--force",
    "trees --kind recursive --order 20": "--limit",
    "trees --ode 1/phi": "divides|Taylor",
    "trees --ode phi --kind free": "rooted",
    "series --observable 9^(9^(9^9))": "limit",
    f"series --observable {'(' * 500}phi{')' * 500}": "nested",
    "series --observable exp(phi)": "polynomial",
    "series --mass2 -1": "positive",
    "series --model latice": "'lattice'",
    "series --model lattice --at 0 --at 4": "out of range",
    "series --model lattice --size 2000000": "limit",
    "series --model continuum --mass2 1e-90": "range of floats",
    "series --model matrix --order 100": "lower --order|limit",
    "series --size 4": "--model lattice",
    "series --1pi --expansion recursion": "--1pi",
    "series --times t,0 --expansion feynman": "equal times",
    "series --order 30 --expansion stochastic": "recursion",
    "series -o sums.png": "--coupling",
    "simulate": "--coupling",
    "simulate --coupling 0.1 --model matrix": "lattice",
    "verify --only theorm": "'theorem'",
    "verify --order 20": "--force",
    "enumerate -order=3": "'--order'",
    "enumerate -output a.txt": "'--output'",
    "enumerate -o=a.txt": "-o a.txt",
    "enumerate -o --force": "needs a value",
    "enumerate --graph sunset --loops 1": "--loops",
    "enumerate --graph-format dot": "--graph too",
    "decompose sunset": "--graph 'sunset'",
    "decompose --rates 1,2,3,4,5": "--graph",
    "series --model continuum --precision 1": "below 1",
    "series --model continuum --momentum 1,0": "--dim 2",
    "series --theory 3,4 --order 500 --expansion recursion": "vertex contents",
    "series --loops 1-2 --coupling 0.1": "--loops 2",
}


@pytest.mark.parametrize("line", REFUSALS, ids=lambda line: line[:50])
def test_refusal(cli, tmp_path, line):
    message = cli.refusal("", *shlex.split(line))
    assert any(cause in message for cause in REFUSALS[line].split("|"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["enumerate", "enumerate --count", "decompose", "series"])
def test_an_empty_result_says_why(cli, command):
    status, _, err = cli(f"{command} --legs 3")
    assert status == 0 and "half-edges is odd" in err


def test_a_long_chain_is_refused(cli):
    chain = " ".join(f"z{i}-z{i + 1} z{i + 1}-z{i + 1}" for i in range(1, 600))
    assert "--force" in cli.refusal("decompose --graph", f"x1-z1 z1-z1 {chain} z600-x2")


@pytest.mark.parametrize(
    "line",
    [
        "enumerate --order 9",
        "enumerate --order 15",
        "enumerate --order 15 --format edges",
        "enumerate --order 16 --count",
        "enumerate --order 6 --maps",
        "enumerate --order 6 --method wick",
        "decompose --order 8",
        "decompose --order 12 --format jsonl",
    ],
)
def test_advice_can_be_followed(cli, monkeypatch, line):
    class Accepted(Exception):
        pass

    def accept(*arguments, **options):
        raise Accepted

    message = cli.refusal(line)
    for worker in (
        "listing.ListingSource.each",
        "listing._lines_of",
        "counts._by_graphs",
        "counts._by_recursion",
    ):
        monkeypatch.setattr(f"feyn2stoch.listings.{worker}", accept)
    ways = re.search("Use a lower --order, (.*), or --force", message)[1].split(", ")
    for way in ways:
        assert way not in line
        with pytest.raises(Accepted):
            cli(
                f"{line} {way}".replace("--limit", "--limit 1").replace(
                    "--shard", "--shard 1/10000"
                )
            )


def test_estimates_are_in_order(cli):
    def graphs(flags):
        return float(
            re.search(r"about (\S+) graphs", cli.refusal(f"enumerate --order 15 --count {flags}"))[
                1
            ]
        )

    assert graphs("--1pi") <= graphs("")
    assert "more than" in cli.refusal("enumerate --order 200 --count")


def test_repeated_options(cli):
    assert [g["name"] for g in cli.json("enumerate --graph sunset --graph kite")["graphs"]] == [
        "sunset",
        "kite",
    ]
    assert "only the last" in cli("enumerate --theory 3 --theory 4").err


def test_what_an_equation_takes_as_constant(cli):
    assert "y counts as a constant" in cli("trees --ode 1+y^2").err
    assert "lambda" in cli.json("trees --order 3 --ode 1+lambda*phi^2")["solution"]
    assert "--limit 0" in cli("trees --limit 0").err
