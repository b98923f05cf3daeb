"""Runs the command line, here or in a new process, and makes simulated files for it."""

import contextlib
import io
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import spcboot as sb
from spcboot._cli import main
from texts import strict_json

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "examples" / "reactor.csv"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(sb.__file__).parents[1])}
MODEL = sb.ARMA(ar=[0.6], mean=20)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return strict_json(self.out)

    @property
    def error(self):
        """The one line of a command that failed."""
        assert (self.code, self.out, self.err.count("\n")) == (2, "", 1), self
        assert "bug" not in self.err
        return self.err


class Pipe(io.BytesIO):
    """Text that arrives a line at a time at first, and then in pieces that split lines."""

    reads = 0

    def read1(self, size):
        self.reads += 1
        return self.readline() if self.reads <= 4 else self.read(20 * self.reads**2)


def spcboot(*words, stdin=""):
    """The result of a command, with `stdin` on a pipe."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch("sys.stdin", Pipe(stdin.encode())),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        code = main([str(word) for word in words])
    return Result(code, out.getvalue(), err.getvalue())


def started(*words, env=(), **keywords):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(
        [sys.executable, "-m", "spcboot", *map(str, words)],
        env=ENVIRONMENT | dict(env),
        **pipes | keywords,
    )


def python(code, **keywords):
    """What `code` prints in a new interpreter, which must succeed."""
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=ENVIRONMENT, **keywords).decode()


def simulated(size=300, step_at=240, seed=1, digits=3):
    """AR(1) readings with a step of six sigmas."""
    readings = MODEL.simulate(size, rng=seed)
    readings[step_at:] += 6
    return readings.round(digits)


def hours(count, first="2024-03-01T00:00"):
    return np.datetime64(first) + np.arange(count) * np.timedelta64(1, "h")


def lines_of(**columns):
    """The header and the rows of a CSV file, each with its line end."""
    rows = [columns, *zip(*columns.values(), strict=True)]
    return [",".join(map(str, row)) + "\n" for row in rows]


def written(path, **columns):
    path.write_text("".join(lines_of(**columns)), encoding="utf-8")
    return path
