"""Bad input gets one line that names the cause, and status 2."""

import shlex

import pytest

REFUSALS = {
    "enumerate --theory phi1": "valence",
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
    "series --observable 9^9^9^9": "limit",
    f"series --observable {'(' * 500}phi{')' * 500}": "nested",
    "series --observable exp(phi)": "polynomial",
    "series --mass2 -1": "positive",
    "series --model latice": "'lattice'",
    "series --model lattice --at 0 --at 4": "out of range",
    "series --model lattice --size 1000x1000": "limit",
    "series --model continuum --mass2 1e-90": "range of floats",
    "series --model matrix --order 100": "lower order|limit",
    "series --size 4": "--model lattice",
    "series --1pi --expansion recursion": "--1pi",
    "series --times t,0 --expansion feynman": "equal times",
    "series --order 30 --expansion stochastic": "recursion",
    "series -o sums.png": "--coupling",
    "simulate": "--coupling",
    "simulate --coupling 0.1 --model matrix": "lattice",
    "verify --only theorm": "'theorem'",
    "verify --order 20": "--force",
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
