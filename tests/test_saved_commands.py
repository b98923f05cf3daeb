"""Designs and states that the commands wrote in each format version from 2 on still carry on.

`python tests/test_saved_commands.py` writes the folder of a version that is not yet released.
"""

import json
import shutil
from pathlib import Path

import pytest

from command_line import ROOT, spcboot
from spcboot._base import codec
from texts import json_lines

SAVED = Path(__file__).parent / "fixtures" / "saved"
# The simulated example, the lines that come before the restart, and the options.
CASES = {
    "scheme": ("reactor", 430, "design --phase1 120 --chart scheme --within 7d"),
    "rules": ("reactor", 400, "design --phase1 120 --chart rules"),
    "grid": ("reactor", 400, "design --phase1 120 --every 2h --combine mean"),
    "cycle": ("load", 330, "design --phase1 200 --period 1d"),
    "tags": ("historian", 341, "design --all --phase1 100"),
    "joint": ("unit", 460, "design --joint --phase1 120"),
    "watch": ("reactor", 270, "watch --learn 120"),  # in the middle of an incident
    "watch-joint": ("unit", 440, "watch --joint --learn 150"),
}


def lines_of(name):
    return (ROOT / "examples" / f"{CASES[name][0]}.csv").read_text().splitlines(keepends=True)


def carry_on(name, folder, lines):
    """The rows at which something is raised, when these lines come after a restart."""
    is_watch = CASES[name][2].startswith("watch")
    command = ["watch"] if is_watch else ["monitor", folder / f"{name}.json"]
    state = folder / f"{name}.state.json"
    run = spcboot(*command, "-", "--state", state, "--jsonl", stdin="".join(lines))
    assert run.code == 0, run.err
    told = json_lines(run.out)
    return [[each["column"], each["row"], each.get("event")] for each in told]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("version", range(2, codec.VERSION + 1))
def test_a_saved_state_carries_on_as_it_did(version, name, tmp_path):
    folder = shutil.copytree(SAVED / f"v{version}" / "command-line", tmp_path / "saved")
    expected = json.loads((folder / "expected.json").read_text())[name]
    assert expected and carry_on(name, folder, lines_of(name)) == expected


def write(folder, scratch):
    folder.mkdir(parents=True)
    for name, (example, before, words) in CASES.items():
        command, *options = [*words.split(), "--seed", 1]
        first = lines_of(name)[:before]
        if command == "watch":
            state = folder / f"{name}.state.json"
            run = spcboot(command, "-", *options, "--state", state, stdin="".join(first))
        else:
            file = ROOT / "examples" / f"{example}.csv"
            run = spcboot(command, file, *options, "-o", folder / f"{name}.json")
        assert run.code == 0, run.err
        carry_on(name, folder, first)
    for lock in folder.glob("*.lock"):
        lock.unlink()
    copy = shutil.copytree(folder, Path(scratch) / "saved")
    expected = {name: carry_on(name, copy, lines_of(name)) for name in CASES}
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    import tempfile

    with tempfile.TemporaryDirectory() as scratch:
        write(SAVED / f"v{codec.VERSION}" / "command-line", scratch)
