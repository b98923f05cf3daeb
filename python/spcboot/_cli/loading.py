"""The saved designs that a command is given."""

from argparse import Namespace
from typing import Any, cast

from spcboot._base import codec
from spcboot._cli.wording import UsageError
from spcboot._design.design import Design
from spcboot._design.joint import JointDesign
from spcboot._design.many import DesignSet
from spcboot._reading.table import locate


def loaded(args: Namespace) -> Design | DesignSet:
    """The command's design. Only `monitor` takes a joint one, which stands in for a `Design`."""
    path = args.design
    try:
        saved = codec.read(path)
    except codec.NotJsonError:
        if path.lower().endswith(".json"):
            raise
        order = f"the order is spcboot {args.command} DESIGN FILE"
        raise UsageError(f"{path} is not a design; {order}") from None
    if isinstance(saved, JointDesign):
        if args.command != "monitor":
            raise UsageError(f"{path} is a joint design; design it again on the longer file")
        if args.column:
            raise UsageError(
                f"{path} is a joint design, which takes all its columns; drop --column"
            )
        return cast("Design", saved)
    if not isinstance(saved, Design | DesignSet):
        raise UsageError(f"{path} holds no design; save one with spcboot design FILE -o DESIGN")
    return saved


def chosen_designs(saved: Design | DesignSet, columns: list[str] | None) -> dict[Any, Design]:
    if isinstance(saved, Design):
        return {saved.name or "reading": saved}
    if not columns:
        return dict(saved)
    names, chosen = {str(name): name for name in saved}, {}
    for given in columns:
        for part in [given] if given in names else map(str.strip, given.split(",")):
            # A number means what it did in the file, which only a name like "column 3" shows.
            wanted = f"column {part}" if part.isdecimal() and part not in names else part
            name = list(names.values())[locate(wanted, list(names))]
            chosen[name] = saved[name]
    return chosen
