"""Random models, written in random dialects or by other programs, and read back; and damaged files."""

import random
from dataclasses import replace
from fractions import Fraction
from math import inf

import highspy
import numpy as np
import pyscipopt
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bnbsdp import InputError, Problem, read
from bnbsdp.formats.exact import read_exact
from bnbsdp.formats.reading import READERS
from bnbsdp.formats.writing import write
from tests.files import DIALECTS
from tests.formats.contents import contents
from tests.formats.test_dialects import SAMPLES
from tests.truth import optimum, random_model

seeded = settings(
    max_examples=60, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
SEEDS = st.integers(0, 2**32)
INTERVALS = [(0, 1), (0, inf), (-inf, inf), (-inf, -2), (-3, 4), (2, 2), (1, inf), (0, 0)]


def mixed_model(seed, ranges=True):
    """Quarters throughout, so that every spelling of a number is exact."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 6), rng.integers(0, 5)
    kinds = [pair for pair in INTERVALS if ranges or pair[0] == pair[1] or np.isinf(pair).any()]
    rows, bounds = np.array(kinds)[rng.integers(len(kinds), size=m)], rng.choice(INTERVALS, n)
    return Problem.from_arrays(
        rng.integers(-40, 40, n) / 4,
        constraints=(rng.integers(-9, 9, (m, n)) / 4 * rng.integers(0, 2, (m, n)), *rows.T),
        integrality=rng.integers(0, 2, n),
        bounds=tuple(bounds.T),
        sense=rng.choice(["min", "max"]),
        constant=rng.integers(-2, 3),
    )


class Dialect:
    """A random way to spell numbers, keywords and gaps."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.pick = lambda *choices: self.rng.choice(choices)
        self.case = self.pick(str.upper, str.lower, str.title)

    def number(self, value):
        if abs(value) == inf:
            return ("-" if value < 0 else "") + self.pick("1e30", "1E+20", "inf", "Infinity")
        return self.pick(f"{value:g}", f"{value:.3f}", f"{value:.6E}", f"{value:.4e}".replace("e", "D"))

    def encode(self, lines, comment):
        text = ""
        for words in lines:
            text += self.pick("", " ", "\t") + self.pick(" ", "   ", "\t").join(words) + "\n"
            text += self.pick("", "", "\n", f"{comment} a remark, für später\n")
        return text.replace("\n", self.pick("\n", "\r\n")).encode(self.pick("utf-8-sig", "utf-16", "cp1252"))


def mps_dialect(problem, style):
    case, number, pick = style.case, style.number, style.pick
    named = pick([], ["SET"], ["RHS"])
    rows, sides, ranges = [["N", "obj"]], [[*named, "obj", number(-problem.constant)]], []
    for name, lower, upper in zip(problem.row_names, problem.row_lower, problem.row_upper, strict=True):
        if np.isfinite(width := upper - lower):
            kind, side, width = pick(("E", lower, width), ("E", upper, -width), ("L", upper, -width))
            ranges.append([*named, name, number(width)])
        else:
            kind, side = ("G", lower) if lower > -inf else ("L", upper)
        rows.append([case(kind), name])
        sides.append([*named, name, number(side)])
    columns, bounds = [], []
    for j, name in enumerate(problem.column_names):
        values = [problem.cost[j], *problem.matrix.toarray()[:, j]]
        entries = [[row, number(value)] for (_, row), value in zip(rows, values, strict=True)]
        marked = problem.integer[j] and pick(True, False)
        columns.append(["M", case("'MARKER'"), case("'INTORG'" if marked else "'INTEND'")])
        while entries:
            count = pick(1, 2)
            columns.append([name, *(word for entry in entries[:count] for word in entry)])
            entries = entries[count:]
        low, up = ("LI", "UI") if problem.integer[j] and not marked else ("LO", "UP")
        lower = [case(low), *named, name, number(problem.lower[j])]
        if problem.lower[j] == -inf:
            lower = pick(lower, [case("MI"), *named, name])
        bounds += style.rng.sample([lower, [case(up), *named, name, number(problem.upper[j])]], 2)
    sense = pick([["OBJSENSE", problem.sense]], [[case("OBJSENSE")], [case(f"{problem.sense}imize")]])
    later = [("RHS", sides), ("RANGES", ranges), ("BOUNDS", bounds)]
    lines = [*pick([], [["NAME"]], [["NAME", "a", "plan"]]), *sense]
    for keyword, body in [("ROWS", rows), ("COLUMNS", columns), *style.rng.sample(later, 3), ("ENDATA", [])]:
        lines += [[case(keyword)], *body]
    return style.encode(lines, "*")


def lp_dialect(problem, style):
    case, number, pick, names = style.case, style.number, style.pick, problem.column_names

    def terms(values):
        signed = [("-" if value < 0 else "+", number(abs(value))) for value in values]
        return [pick(" ", "\n ", "").join([*parts, name]) for parts, name in zip(signed, names, strict=True)]

    lines = [[case(problem.sense + pick("", "imize", "imise", "imum"))]]
    lines += [[*pick([], ["obj:"]), *terms(problem.cost), f"{problem.constant:+g}"]]
    lines += [[case(pick("subject to", "such that", "st", "s.t."))]]
    for values, lower, upper in zip(
        problem.matrix.toarray(), problem.row_lower, problem.row_upper, strict=True
    ):
        left = [number(lower), pick("<=", "<", "=<")] if -inf < lower < upper < inf else []
        right = ["=" if lower == upper else "<=", number(upper)] if upper < inf else [">=", number(lower)]
        lines.append([*pick([], [f"r{len(lines)}:"]), *left, *terms(values), *right])
    lines.append([case(pick("bounds", "bound"))])
    for name, lower, upper in zip(names, problem.lower, problem.upper, strict=True):
        low, up = number(lower), number(upper)
        lines += pick([[low, "<=", name, "<=", up]], [[name, ">=", low], [up, ">=", name]])
    lines += [[case(pick("general", "generals", "gen"))], np.array(names)[problem.integer], [case("end")]]
    return style.encode(lines, "\\")


@seeded
@given(SEEDS, SEEDS, st.sampled_from([mps_dialect, lp_dialect]))
def test_a_random_model_in_a_random_dialect_reads_back(saved, model_seed, style_seed, dialect):
    problem = mixed_model(model_seed)
    assert contents(read(saved(dialect(problem, Dialect(style_seed))))) == contents(problem)


@seeded
@given(SEEDS, st.sampled_from(["m.mps", "m.lp", "m.MPS.gz", "m.lp.bz2"]))
def test_what_we_write_we_read(tmp_path, seed, name):
    problem = mixed_model(seed, ranges="lp" not in name)
    awkward = ("end", "a b", "a_b", "2*[x]", "$inf")[: problem.n_columns]
    write(replace(problem, column_names=awkward), tmp_path / name)
    assert contents(read(tmp_path / name)) == contents(problem)


@pytest.mark.parametrize("name", ["m.mps", "m.lp"])
def test_scip_and_we_find_the_same_optimum_in_the_quadratic_files_we_write(tmp_path, name):
    for seed in range(12):
        problem = random_model(seed, columns=5, quadratic=True)
        write(problem, tmp_path / name)
        scip = pyscipopt.Model()
        scip.hideOutput()
        scip.readProblem(str(tmp_path / name))
        scip.optimize()
        assert optimum(read(tmp_path / name)) == pytest.approx(optimum(problem))
        assert (scip.getObjVal() if scip.getNSols() else None) == pytest.approx(optimum(problem), abs=1e-4)


@pytest.mark.parametrize("name", ["theirs.mps", "theirs.lp"])
def test_a_model_survives_a_trip_through_highs(tmp_path, name):
    models = [mixed_model(seed, ranges=name.endswith("mps")) for seed in range(30)]
    # HiGHS drops free rows, and orders an LP file's columns by their first use.
    kept = [p for p in models if p.cost.all() and (np.isfinite(p.row_lower) | np.isfinite(p.row_upper)).all()]
    assert len(kept) >= 10
    for problem in kept:
        write(problem, tmp_path / "ours.mps")
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / "ours.mps"))
        highs.writeModel(str(tmp_path / name))
        assert contents(read(tmp_path / name)) == contents(problem)


def test_an_unknown_suffix_is_not_written(tmp_path):
    with pytest.raises(InputError, match="must end in"):
        write(mixed_model(0), tmp_path / "model.txt")


def test_the_exact_reader_keeps_decimals_exact(saved):
    text = "Max\n 0.1 x + 0.2 x + [ 0.1 y * x + 3 y^2 ] / 2 + 1e-30\nst\n x - x + y >= 0.7\nBin\n x y\nEnd\n"
    model = read_exact(saved(text))
    assert model.objective.linear == {0: Fraction(3, 10), 1: Fraction(3, 2)}
    assert model.objective.products == {(0, 1): Fraction(1, 20)}
    assert (model.constant, model.rows[0].linear) == (Fraction(1, 10**30), {1: 1})
    assert (model.row_lower, model.row_upper) == ((Fraction(7, 10),), (None,))


def assert_exact_reading_agrees(path, format, problem):
    model = read_exact(path, format)
    x = np.random.default_rng(0).integers(0, 2, problem.n_columns).tolist()
    values = []
    for part in (model.objective, *model.rows):
        assert all(type(value) is Fraction for value in (*part.linear.values(), *part.products.values()))
        values.append(sum(value * x[j] for j, value in part.linear.items()))
        values[-1] += sum(value * x[i] * x[j] for (i, j), value in part.products.items())
    point = np.array(x, dtype=float)
    assert values == pytest.approx([problem.objective(point) - model.constant, *problem.activity(point)])
    assert (model.column_names, model.row_names) == (problem.column_names, problem.row_names)
    for name in ("lower", "upper", "row_lower", "row_upper"):
        expected = [None if np.isinf(limit) else limit for limit in getattr(problem, name)]
        assert list(getattr(model, name)) == pytest.approx(expected)


ORIGINALS = [path.read_bytes() for path in sorted(DIALECTS.iterdir()) if path.suffix != ".csv"]
ORIGINALS += [text.encode() for text, _ in SAMPLES.values()] * 5
SPLINTERS = [b"", b" ", b"\n", b"\t", b"\xff", b"\0", b"1e999", b"nan", b"-inf", b"9" * 30, b"\xc2\xb2"]
SPLINTERS += [bytes([byte]) for byte in b"01-+*^[]/:;,<=\"'$#\\."] + b"RHS ENDATA End st Max BV N".split()


@settings(seeded, max_examples=400)
@given(SEEDS)
def test_a_mutated_file_gives_one_model_in_floats_and_fractions_or_an_input_error(saved, seed):
    rng = random.Random(seed)
    data = bytearray(rng.choice(ORIGINALS))
    for _ in range(rng.choice([0, 1, 1, 2, 5])):
        start, other = rng.randint(0, len(data)), rng.randint(0, len(data))
        splinter = rng.choice([rng.choice(SPLINTERS), data[other : other + rng.randint(1, 40)]])
        data[start : start + rng.choice([0, 1, 1, 3, 30])] = splinter
    path, format = saved(bytes(data)), rng.choice([None] * 12 + list(READERS))
    try:
        problem = read(path, format)
    except InputError as error:
        assert error.file == str(path)
        assert "\n" not in str(error)
    else:
        assert_exact_reading_agrees(path, format, problem)
