"""Certificates as files: gzip-compressed lines of JSON, the header first and then one step on each line."""

import base64
import gzip
import json
import math
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, BinaryIO, get_args

import numpy as np

from bnbsdp.model.result import Status
from bnbsdp.proof.certificate import (
    CUT_WIDTH,
    WIDEST_GROUPED_CUT,
    Branch,
    Grouped,
    Header,
    Lifted,
    Pair,
    Products,
    Replacement,
    Step,
)
from bnbsdp.proof.polynomials import ONE, Exact, Extended, Polynomial, Row, monomial
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike, replacing

NAME = "bnbsdp certificate"
# Version 2 adds partitions. Any other certificate is written as version 1, which every release can check.
VERSIONS = (1, 2)
# Unpacked bytes. One line is held at a time, so the first limit caps the memory and the second the time.
LONGEST_LINE, LARGEST_FILE = 32 * 2**20, 64 * 2**30
# Multipliers hardly compress, so a higher level would only slow the recording.
COMPRESSION_LEVEL = 1

_RATIONAL = re.compile(r"-?[0-9]{1,1000}(/[1-9][0-9]{0,999})?")
_KINDS: dict[str, Any] = {kind.__name__.lower(): kind for kind in get_args(Step)}
_FLOATS, _INTS = "<f8", "<i4"


def write_certificate(path: PathLike, header: Header, steps: Iterable[Step]) -> None:
    with replacing(path) as file, gzip.GzipFile("", "wb", COMPRESSION_LEVEL, file, mtime=0) as packed:
        packed.write(_line(_header_record(header)))
        for step in steps:
            packed.write(_line({"kind": type(step).__name__.lower()} | step._asdict()))


def read_certificate(path: PathLike) -> tuple[Header, Iterator[Step]]:
    """The header, and the steps as they are unpacked. Whatever cannot be read raises `InputError`."""
    records = _records(str(path))
    header = next(records, None)
    if header is None:
        raise InputError("the certificate is empty", str(path))
    return header, records


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, separators=(",", ":"), allow_nan=False, default=_text).encode() + b"\n"


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        stored = value.astype(_FLOATS if value.dtype.kind == "f" else _INTS)
        return base64.b64encode(stored.tobytes()).decode()
    return str(Fraction(value))


def _header_record(header: Header) -> dict[str, Any]:
    def terms(p: Polynomial) -> list[Any]:
        return [(i, j, weight) for (i, j), weight in p.items()]

    def limit(value: Extended) -> Any:
        return str(value) if isinstance(value, float) else value

    def row(row: int | Row) -> Any:
        return row if isinstance(row, int) else (terms(row.terms), limit(row.lower), limit(row.upper))

    fields = {name: value for name, value in vars(header).items() if name != "pairs" or value}
    return {"format": NAME, "version": 2 if header.pairs else 1, **fields} | {
        "solution": None if header.solution is None else list(header.solution.items()),
        "tolerances": list(header.tolerances.items()),
        "replacements": [(column, terms(p), factors) for column, p, factors in header.replacements],
        "rows": list(map(row, header.rows)),
        "cuts": list(map(row, header.cuts)),
        "threshold": limit(header.threshold),
    }


def _records(path: str) -> Iterator[Any]:
    number = None
    try:
        with open(path, "rb") as file:
            for number, line in enumerate(_lines(file), 1):
                yield (_header if number == 1 else _step)(json.loads(line))
    except InputError as error:
        raise InputError(error.cause, path) from None
    except EOFError:
        raise InputError("the certificate is truncated", path) from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the file is damaged, or no certificate ({error})", path) from None
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", path) from None
    except KeyError as error:
        raise InputError(f"malformed certificate: {error} is missing or unknown", path, number) from None
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"malformed certificate: {error}", path, number) from None


def _lines(file: BinaryIO) -> Iterator[bytes]:
    with gzip.GzipFile(fileobj=file) as packed:
        while line := packed.readline(LONGEST_LINE + 1):
            if len(line) > LONGEST_LINE:
                raise InputError(f"the certificate is too large: a line is over {LONGEST_LINE >> 20} MB")
            if packed.tell() > LARGEST_FILE:
                raise InputError(f"the certificate is too large: it unpacks to over {LARGEST_FILE >> 30} GB")
            yield line


def _header(record: Any) -> Header:
    if not isinstance(record, dict) or record.get("format") != NAME:
        raise InputError("the file is no certificate")
    if record["version"] not in VERSIONS:
        raise InputError(f"the certificate has version {record['version']!r:.20}; only 1 and 2 are known")

    def optional(name: str, parse: Callable[[Any], Any]) -> Any:
        return None if record[name] is None else parse(record[name])

    rows, columns = map(_index, record["shape"])
    return Header(
        shape=(rows, columns),
        sense=str(record["sense"]),
        status=Status(record["status"]),
        objective=optional("objective", _exact),
        solution=optional("solution", _vector),
        tolerances=_vector(record["tolerances"]),
        replacements=tuple(
            Replacement(_index(column), _polynomial(terms), tuple(map(_index, factors)))
            for column, terms, factors in record["replacements"]
        ),
        rows=tuple(_row(*row) if isinstance(row, list) else _index(row) for row in record["rows"]),
        mirror=optional("mirror", lambda pair: _literal(*pair)),
        cuts=tuple(_row(*row) for row in record["cuts"]),
        step=optional("step", _exact),
        threshold=_extended(record["threshold"]),
        pairs=tuple(Pair(_index(i), *_literal(j, value)) for i, j, value in record.get("pairs", ())),
    )


def _step(record: Any) -> Any:
    kind = _KINDS[record["kind"]]
    if kind is Branch:
        return kind(*_literal(record["column"], record["value"]))
    if not kind._fields:
        return kind()
    first, second, multipliers = record["products"]
    products = Products(_array(first, _INTS), _array(second, _INTS), _array(multipliers, _FLOATS))
    if len({len(part) for part in products}) > 1:
        raise ValueError("the products' arrays differ in length")
    if kind not in (Lifted, Grouped):
        return kind(products)
    weights = _array(record["cut_multipliers"], _FLOATS)
    cuts = _array(record["cuts"], _INTS)
    box, diagonal = _array(record["box"], _INTS), _array(record["diagonal"], _FLOATS)
    if kind is Grouped:
        cuts = cuts.reshape(len(weights), min(len(cuts) // max(len(weights), 1), WIDEST_GROUPED_CUT))
        return Grouped(products, box, cuts, weights, diagonal, _array(record["pair_multipliers"], _FLOATS))
    cuts = cuts.reshape(len(weights), CUT_WIDTH)
    return Lifted(products, box, cuts, weights, diagonal, _array(record["equalities"], _INTS))


def _array(text: str, dtype: str) -> Any:
    array = np.frombuffer(base64.b64decode(text, validate=True), dtype)
    if not np.isfinite(array).all():
        raise ValueError("a multiplier is not finite")
    return array.astype(np.int64) if dtype == _INTS else array


def _index(value: Any, least: int = 0) -> int:
    if type(value) is not int or value < least:
        raise ValueError(f"{value!r:.40} is no index")
    return value


def _literal(column: Any, value: Any) -> tuple[int, int]:
    if _index(value) > 1:
        raise ValueError(f"{value} is neither 0 nor 1")
    return _index(column), value


def _exact(value: Any) -> Exact:
    if type(value) is int:
        return value
    if not (isinstance(value, str) and _RATIONAL.fullmatch(value)):
        raise ValueError(f"{value!r:.40} is no fraction")
    return Fraction(value)


def _extended(value: Any) -> Extended:
    return math.inf if value == "inf" else -math.inf if value == "-inf" else _exact(value)


def _vector(entries: Any) -> dict[int, Exact]:
    return {_index(index): _exact(value) for index, value in entries}


def _polynomial(terms: Any) -> Polynomial:
    return {monomial(_index(i, ONE), _index(j, ONE)): _exact(weight) for i, j, weight in terms}


def _row(terms: Any, lower: Any, upper: Any) -> Row:
    return Row(_polynomial(terms), _extended(lower), _extended(upper))
