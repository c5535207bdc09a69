"""The surrogate file: a ZIP of NumPy arrays and one JSON header. docs/library.md describes version 1."""

import json
import os
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from adaptive_misc.aliases import Array
from adaptive_misc.atomic import atomic_write
from adaptive_misc.errors import ModelError
from adaptive_misc.limits import MAX_FILE_BYTES
from adaptive_misc.surrogate.record import Record, Retired, Skipped
from adaptive_misc.surrogate.terms import Products, Terms
from adaptive_misc.variables.basis import Basis
from adaptive_misc.variables.coordinates import WARPS, Coordinate
from adaptive_misc.variables.polynomials import Recurrence

FORMAT = "adaptive-misc surrogate"
VERSION = 1

type Contents = tuple[Sequence[Basis], Terms, Record, Sequence[str], bool]

_PRODUCTS = ("parent", "variable", "degree")
_TERMS = ("product", "step", "model", "coefficient")
_RECORD = ("run_step", "run_model", "run_count", "run_work", "error_estimates")


class _RefusedError(ValueError):
    """A file that is whole, but that this release will not read."""


def write(
    path: str | os.PathLike[str],
    bases: Sequence[Basis],
    terms: Terms,
    record: Record,
    outputs: Sequence[str],
    scalar: bool,
) -> None:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "inputs": [{"name": basis.name, "warp": basis.coordinate.warp} for basis in bases],
        "outputs": list(outputs),
        "scalar": scalar,
        "alphas": record.alphas,
        "stop_reason": record.stop_reason,
        "failures": [[step, each.cause, each.alpha, each.point, each.log] for step, each in record.failures],
        "skipped": record.skipped,
        "retired": record.retired,
    }
    arrays = {
        name: getattr(owner, name)
        for owner, names in ((terms.products, _PRODUCTS), (terms, _TERMS), (record, _RECORD))
        for name in names
    }
    arrays["ranges"] = np.array([[b.lower, b.upper, b.coordinate.shift, b.coordinate.scale] for b in bases])
    for number, basis in enumerate(bases):
        arrays[f"basis_{number}"] = np.vstack([basis.recurrence.a, basis.recurrence.b, basis.synthesis])
        if basis.coordinate.knots.size:
            arrays[f"knots_{number}"] = basis.coordinate.knots
    if sum(array.nbytes for array in arrays.values()) > MAX_FILE_BYTES:
        raise ValueError(f"the surrogate is past the limit of {MAX_FILE_BYTES:,} bytes for a file")
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        # ZipInfo's default date is fixed, so equal surrogates give equal files.
        archive.writestr(zipfile.ZipInfo("header.json"), json.dumps(header), zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.ascontiguousarray(array), allow_pickle=False)


def read(path: str | os.PathLike[str]) -> Contents:
    """Read a file written by `Surrogate.save`. Nothing in the file is ever run as code."""
    with Path(path).open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"{path} is not a surrogate file")
        try:
            with zipfile.ZipFile(file) as archive:
                return _read(archive)
        except _RefusedError as error:
            raise ValueError(f"{path} {error}") from None
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError, MemoryError),
            *(ValueError, LookupError, TypeError, AttributeError),
        ) as error:
            raise ValueError(f"{path} is cut off or damaged: {error}") from error


def _read(archive: zipfile.ZipFile) -> Contents:
    if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES + 2**26:
        raise _RefusedError(f"unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes")
    members = set(archive.namelist())
    header = json.loads(archive.read("header.json")) if "header.json" in members else None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise _RefusedError("is not a surrogate file")
    if header["version"] > VERSION:
        raise _RefusedError(
            f"has format version {header['version']}, newer than this release's {VERSION}: upgrade adaptive-misc"
        )

    def array(name: str) -> Array:
        with archive.open(f"{name}.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)

    bases = []
    for number, (entry, numbers) in enumerate(zip(header["inputs"], array("ranges").tolist(), strict=True)):
        lower, upper, shift, scale = numbers
        knots = array(f"knots_{number}") if f"knots_{number}.npy" in members else np.empty((2, 0))
        rows = array(f"basis_{number}")
        coordinate = Coordinate(shift, scale, entry["warp"], knots)
        bases.append(Basis(entry["name"], lower, upper, coordinate, Recurrence(rows[0], rows[1]), rows[2:]))
    columns: dict[str, Any] = {name: array(name) for name in (*_PRODUCTS, *_TERMS, *_RECORD)}
    terms = Terms(Products(*(columns[name] for name in _PRODUCTS)), *(columns[name] for name in _TERMS))
    record = Record(
        alphas=_tuples(header["alphas"]),
        **{name: columns[name] for name in _RECORD},
        stop_reason=header["stop_reason"],
        failures=tuple((step, ModelError(*rest)) for step, *rest in _tuples(header["failures"])),
        skipped=tuple(Skipped(*each) for each in _tuples(header["skipped"])),
        retired=tuple(Retired(*each) for each in _tuples(header["retired"])),
    )
    _check(bases, terms, record, len(header["outputs"]))
    return bases, terms, record, header["outputs"], header["scalar"]


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _check(bases: Sequence[Basis], terms: Terms, record: Record, outputs: int) -> None:
    tree = terms.products
    sizes = np.array([len(basis.synthesis) for basis in bases])
    if not (
        all(basis.coordinate.warp in WARPS and np.ptp(basis.synthesis.shape) == 0 for basis in bases)
        and ((tree.parent >= 0) & (tree.parent < np.maximum(np.arange(len(tree.parent)), 1))).all()
        and ((tree.degree >= 0) & (tree.degree < sizes[tree.variable])).all()
        and ((terms.product >= 0) & (terms.product < len(tree.parent))).all()
        and terms.coefficient.shape == (len(terms.product), outputs)
        and np.isfinite(terms.coefficient).all()
        and record.error_estimates.shape[1] == outputs
        and record.run_model.max() < len(record.alphas)
    ):
        raise ValueError("its arrays do not fit together")
