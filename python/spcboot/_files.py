"""Saved designs and stream states: versioned, checksummed JSON that is written atomically."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from spcboot import _core
from spcboot._checks import shown

FORMAT = "spcboot"
VERSION = 1
MAX_BYTES = 1 << 30


def _kinds() -> dict[str, type]:
    """The only classes that a file can name. They are all plain values, so loading runs no code."""
    from spcboot._charts import CHARTS
    from spcboot._design import Design
    from spcboot._diagnostics import Finding
    from spcboot._estimate import Estimate
    from spcboot._innovations import Noise
    from spcboot._many import DesignSet
    from spcboot._models import ARMA
    from spcboot._options import Options, StochasticApproximation
    from spcboot._regression.methods import LeastSquares, SparsePCR
    from spcboot._regression.result import Regression
    from spcboot._stream import StreamState
    from spcboot._targets import ARL, FalseAlarm, PointRate

    kinds = [
        *CHARTS.values(),
        *(ARL, FalseAlarm, PointRate),
        *(ARMA, Design, DesignSet, Estimate, Finding, Noise, Options, StochasticApproximation),
        *(LeastSquares, Regression, SparsePCR),
        StreamState,
    ]
    return {kind.__name__: kind for kind in kinds}


def encode(value: Any) -> Any:
    """A value as JSON data. An object's "kind" names its class; the other keys are its fields."""
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        parts = {field.name.lstrip("_"): encode(_saved(value, field)) for field in fields}
        return {"kind": type(value).__name__, **parts}
    if isinstance(value, np.ndarray):
        # JSON has no NaN or infinity.
        values = [each if math.isfinite(each) else str(each) for each in value.ravel().tolist()]
        return {"kind": "array", "shape": list(value.shape), "values": values}
    if isinstance(value, dict):
        return {
            "kind": "mapping",
            "items": [[encode(key), encode(each)] for key, each in value.items()],
        }
    if isinstance(value, tuple | list):
        return [encode(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _saved(value: Any, field: dataclasses.Field[Any]) -> Any:
    """A field's value, or None for an array with more entries than the field is "saved_up_to"."""
    part = getattr(value, field.name)
    return None if getattr(part, "size", 0) > field.metadata.get("saved_up_to", math.inf) else part


def _decode(data: Any, kinds: dict[str, type]) -> Any:
    if isinstance(data, list):
        return tuple(_decode(each, kinds) for each in data)
    if not isinstance(data, dict):
        return data
    if data["kind"] == "array":
        return np.array([float(each) for each in data["values"]]).reshape(data["shape"])
    if data["kind"] == "mapping":
        return dict(_decode(data["items"], kinds))
    kind = kinds[data["kind"]]
    names = {field.name.lstrip("_"): field.name for field in dataclasses.fields(kind)}
    return kind(**{names[key]: _decode(each, kinds) for key, each in data.items() if key != "kind"})


def checksum(content: Any) -> str:
    """A digest of JSON data that layout, key order and line endings do not change."""
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not {shown(path)}")
    return Path(path)


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Replace a file in one step, so that a crash leaves either the old text or the new."""
    target = _path(path).resolve()
    if target.exists() and not target.is_file():
        # A device or a pipe is written to, never replaced; a folder gives the usual error.
        target.write_text(text, encoding="utf-8")
        return
    draft = target.with_name(f".spcboot-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "x", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def _laid_out(data: Any, indent: str = "") -> str:
    """JSON with a line for each field, but lists of numbers kept on one."""
    inner = indent + "  "
    if isinstance(data, dict):
        lines = [
            f"{inner}{json.dumps(key)}: {_laid_out(each, inner)}" for key, each in data.items()
        ]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and data and isinstance(data[-1], dict | list):
        return "[\n" + ",\n".join(inner + _laid_out(each, inner) for each in data) + f"\n{indent}]"
    return json.dumps(data, allow_nan=False, ensure_ascii=False)


def save(value: Any, path: str | os.PathLike[str]) -> None:
    """Write a value in the current format."""
    content = encode(value)
    head = {"format": FORMAT, "version": VERSION, "written_by": _core.VERSION}
    write_atomically(
        path, _laid_out({**head, "sha256": checksum(content), "content": content}) + "\n"
    )


def read(path: str | os.PathLike[str]) -> Any:
    """The value in a file, or the reason that it cannot be trusted."""
    source = _path(path)
    if source.stat().st_size > MAX_BYTES:
        raise ValueError(f"{source} is over {MAX_BYTES >> 30} GB, so it is not a saved design")
    try:
        with source.open("rb") as file:
            data = json.loads(file.read(MAX_BYTES))
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{source} is truncated, or is not JSON ({error}); restore it from a copy, or design "
            "again"
        ) from None
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise ValueError(f"{source} was not written by spcboot; give a file from Design.save")
    version = data.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(
            f"{source} has format version {version}, which is newer than this spcboot reads "
            f"({VERSION}); upgrade spcboot"
        )
    try:
        if version != VERSION or data["sha256"] != checksum(data["content"]):
            raise ValueError("its checksum or version does not match")
        return _decode(data["content"], _kinds())
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(
            f"{source} was edited or damaged after it was saved ({cause}); restore it from a copy, "
            "or design again"
        ) from None


def load(path: str | os.PathLike[str]) -> Any:
    """Open a saved `Design` or `DesignSet`. It monitors exactly as it did; loading runs no code."""
    value = read(path)
    if not hasattr(value, "monitor"):
        raise ValueError(
            f"{os.fspath(path)} holds no design; resume a stream with design.stream(resume=path)"
        )
    return value
