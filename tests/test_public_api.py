"""The public names, arguments and flags are kept for good. `public_api.txt` lists them.

After adding one, run `python tests/test_public_api.py`, which only ever adds lines.
"""

import contextlib
import dataclasses
import inspect
import io
import re
import types
from pathlib import Path

import spcboot

LISTING = Path(__file__).with_name("public_api.txt")


def arguments(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            yield f"{name}(**)"
        elif not parameter.name.startswith("_") and parameter.name != "self":
            where = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
            yield f"{name}({where}{parameter.name})"
            if parameter.default is not parameter.empty:
                yield f"{name}({parameter.name} is optional)"


def members(name, kind):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    ours = [base for base in kind.__mro__ if base.__module__.startswith("spcboot")]
    for member in {*fields, *(member for base in ours for member in vars(base))}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from arguments(f"{name}.{member}", method)


def surface(module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        yield path
        if isinstance(value, types.ModuleType):
            yield from surface(value)
        elif not inspect.isclass(value):
            yield from arguments(path, value)
        elif not issubclass(value, Warning):
            yield from arguments(path, value)
            yield from members(path, value)


def results():
    """Classes that users get from calls but do not name."""
    names = "Ranking Candidate SampleSizes SampleSize Comparison Compared Finding Alarmed Window"
    for name in (*names.split(), "Column", "Regression", "Lapse", "Suspect", "Bounded", "Part"):
        yield from members(f"<{name}>", getattr(spcboot, name))


def flags():
    from spcboot._cli import main
    from spcboot._cli.arguments import PURPOSES

    for command in PURPOSES:
        with contextlib.redirect_stdout(io.StringIO()) as shown, contextlib.suppress(SystemExit):
            main([command, "--help"])
        for line in re.findall(r"^  -.*?(?=  |$)", shown.getvalue(), re.MULTILINE):
            yield from (
                f"spcboot {command} {flag}" for flag in re.findall(r"(?<= )--?[a-z][\w-]*", line)
            )


def current():
    return {*surface(spcboot), *results(), *flags()}


def listed():
    return set(LISTING.read_text().splitlines())


def test_nothing_public_is_lost():
    assert sorted(listed() - current()) == []


def test_everything_public_is_listed():
    assert sorted(current() - listed()) == []


if __name__ == "__main__":
    LISTING.write_text("".join(f"{line}\n" for line in sorted(listed() | current())))
