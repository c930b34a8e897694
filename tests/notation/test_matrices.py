"""Matrices, as people's programs save them."""

import json
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from feyn2stoch import InputError, series
from feyn2stoch.notation.model_files import read_model_file, read_written_matrix

A = np.array([[2, -0.1], [-0.1, 3]])
EXACT = {(0, 0): 2, (0, 1): Fraction(-1, 10), (1, 0): Fraction(-1, 10), (1, 1): 3}
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n% a comment\n2 2 3\n"


@pytest.mark.parametrize(
    "text",
    [
        "2,-0.1\n-0.1,3",
        "2;-0,1\n-0,1;3\n",
        "2\t−0.1\n\n−0.1\t3",
        "  2   -0.1\n -0.1  3",
        "2 -0,1\n-0,1 3",
        "2, -0.1,\n-0.1, 3,",
        "My matrix\na,b\n2,-0.1\n-0.1,3",
        "A on 2 sites\n2 -0.1\n-0.1 3",
        ",a,b\na,2,-1/10\nb,-1e-1,3",
        "site,a,b\na,2,-0.1\nb,-0.1,3",
        ",2,,-0.1\n,-0.1,,3",
        '"2","-0,1"\n"-0,1","3"',
        "sep=;\n2;-0,1\n-0,1;3",
        "# from NumPy\n2.000000000000000000e+00 -1.0e-01\n-1.0e-01 3.000000000000000000e+00",
        "[[ 2.  -0.1]\n [-0.1  3. ]]",
        "array([[ 2. , -0.1],\n       [-0.1,  3. ]], dtype=float64)",
        "[[np.float64(2.0), -0.1], [-0.1, 3]]",
        ",0,1\n0,2,-0.1\n1,-0.1,3",
        "0,1\n2,-0.1\n-0.1,3",
        "0,2,-0.1\n1,-0.1,3",
        "     0    1\n0  2.0 -0.1\n1 -0.1  3.0",
        '"","V1","V2"\n"1",2,-0.1\n"2",-0.1,3',
        '"";"V1";"V2"\n"1";2;-0,1\n"2";-0,1;3',
        '"V1" "V2"\n"1" 2 -0.1\n"2" -0.1 3',
        "     [,1] [,2]\n[1,]  2.0 -0.1\n[2,] -0.1  3.0",
        "2,-1.*^-1\n-1//10,3",
        "(* Created with the Wolfram Language *)\n{{2.`16., -1.*^-1}, \n {-1/\\\n10, 3}}",
        "A = [2 -0.1; -0.1 3];",
        MARKET + "1 1 2\n2 1 -.1\n2 2 3",
    ],
)
def test_text(text):
    found = read_written_matrix(text)
    assert found.exact == EXACT and found.floats.tolist() == A.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\nb,3", "'a'"),
        ("m,-t\n-t,3", "'m'"),
        (",-1\n-1,3", "empty cell"),
        ("2,\n-1,3", "line 1 has 1 entry"),
        ("2,-1,0\n-1,3,0", "not square"),
        ("2,-1\n-1,3\n0,0", "not square"),
        ("2,-1\n-1,3,note", "line 1 has 2|'note'|line 2 has 3"),
        ("2;-1\n-1,3", "line 1|line 2"),
        ('"1,234",5\n5,"2,345"', "thousands"),
        ("1.234;0,5\n0,5;3", "thousands"),
        ("{{2, Sqrt[2]}, {Sqrt[2], 3}}", r"A\[0,1\].*'Sqrt\[2\]'"),
        ("[[2, ..., 0], [0, ..., 3]]", "not square"),
        ("[[2, 0], [0, 3]] [[1]]", "not square|A.1,1."),
        ('"","V1","V2"\n"1",2\n"2",5', "A is not square|A.0,0."),
        ("1e15,1\n2,3", "not symmetric"),
        ("1e999,0\n0,1", "'1e999'"),
        (MARKET + "1 1 2\n2 1 -0,1\n2 2 3", "line 5"),
        (MARKET + "1 1 2\n2 1 -1\n1 2 -1", "comes twice"),
        (MARKET + "1 1 2\n2 2 3", "2 of its 3"),
    ],
)
def test_what_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_written_matrix(text)


@given(
    size=st.integers(2, 4),
    places=st.sets(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=4),
    word=st.sampled_from(["Sqrt[2]", "NA", "nan", "-t", "t", "", "Pi", "1/0", "2x"]),
    separator=st.sampled_from(",;\t"),
)
def test_a_bad_cell_is_never_taken_for_a_label(size, places, word, separator):
    rows = [[str(7 if i == j else -1) for j in range(size)] for i in range(size)]
    for i, j in places:
        rows[i % size][j % size] = rows[j % size][i % size] = word
    if word or all(map(any, rows)):
        with pytest.raises(InputError):
            read_written_matrix("\n".join(map(separator.join, rows)))


SAVERS = {
    "a.npy": np.save,
    "a.npz": np.savez_compressed,
    "named.npz": lambda path, a: np.savez(path, x=a[0], A=a),
    "sparse.npz": lambda path, a: scipy.sparse.save_npz(path, scipy.sparse.csr_array(a)),
    "a.mat": lambda path, a: scipy.io.savemat(path, {"M": a}),
    "sparse.mat": lambda path, a: scipy.io.savemat(path, {"M": scipy.sparse.csc_array(a)}),
    "octave.mat": np.savetxt,
    "a.mtx": scipy.io.mmwrite,
    "sparse.mtx": lambda path, a: scipy.io.mmwrite(path, scipy.sparse.coo_array(a)),
    "a.txt": np.savetxt,
    "a.toml": lambda path, a: path.write_text(f"A = {a.tolist()}"),
    "pandas.json": lambda path, a: path.write_text(
        json.dumps({i: dict(enumerate(row)) for i, row in enumerate(a.tolist())})
    ),
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("size", [2, 70])
def test_an_inverse_from_every_program(tmp_path, name, size):
    """It is symmetric only up to rounding."""
    steps = np.abs(np.subtract.outer(range(size), range(size)))
    covariance = 0.3**steps + np.diag(np.linspace(0, 1, size))
    SAVERS[name](tmp_path / name, np.linalg.inv(covariance))
    [term] = series(model=tmp_path / name, order=0, at=[0, 1]).terms
    assert (float(term.feynman), term.stochastic) == pytest.approx((0.3, 0.3), rel=1e-12)


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat", "a.mtx"])
def test_a_damaged_file(tmp_path, name):
    SAVERS[name](tmp_path / name, A)
    whole = (tmp_path / name).read_bytes()
    for end in range(0, len(whole) - 8, 7):
        (tmp_path / name).write_bytes(whole[:end])
        with pytest.raises(InputError):
            read_model_file(tmp_path / name)


def test_several_arrays_need_a_name(cli, tmp_path):
    np.savez(tmp_path / "two.npz", first=A, second=A)
    assert "first, second" in cli.refusal("series --model two.npz")
    assert ".npz" in cli.refusal("series --model a.xlsx") and ".mtx" in cli.out("series --help")


def test_a_large_matrix_needs_no_spectrum():
    size = 1100
    ring = 3 * np.eye(size) - np.roll(np.eye(size), 1, 0) - np.roll(np.eye(size), -1, 0)
    [term] = series(model=ring, order=0, expansion="feynman").terms
    assert term.feynman == pytest.approx(5**-0.5, rel=1e-12)
    with pytest.raises(InputError, match="eigenvalue -1"):
        series(model=ring - 2 * np.eye(size))


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ('"V1"\n"1" 2,5', [[2.5]]),
        ("V1\na 2,5", [[2.5]]),
        (MARKET + "1 1 +2.0\n2 1 -1\n+2 2 +3e+0", [[2, -1], [-1, 3]]),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 1\n2 2", [[1, 0], [0, 1]]),
        ("%% my model\n%{\nA = [1];\n%}\nA = [2 -1; %1\n-1 3]; % the last row", [[2, -1], [-1, 3]]),
        ("%made by hand\n2 -1 % first row\n-1 3", [[2, -1], [-1, 3]]),
    ],
)
def test_other_programs_habits(text, meant):
    assert read_written_matrix(text).floats.tolist() == meant


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("SparseArray[{{1, 1} -> 2, {2, 2} -> 3}]", "Normal"),
        ("# name: A\n# type: sparse matrix\n# nnz: 3\n1 1 2\n2 2 3\n3 3 1", "Octave"),
        ("50 %;0 %\n0 %;50 %", "50 %"),
    ],
)
def test_what_other_programs_write_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read_written_matrix(text)


def test_a_struct_is_named(cli, tmp_path):
    scipy.io.savemat(tmp_path / "own.mat", {"model": {"A": [[1.0]]}})
    assert "struct" in cli.refusal("series --model own.mat")


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("name", ["矩阵.csv", "caf\udce9.csv"])
def test_any_name_of_a_file(cli, tmp_path, name):
    try:
        (tmp_path / name).write_text("2")
    except (OSError, UnicodeError):
        pytest.skip("the file system takes no such name")
    for output in ("-", "out.tex", "out.json", "out.png", "out.pdf"):
        assert cli("series --order 1 --coupling 0.1 -o", output, "--model", name).status == 0
