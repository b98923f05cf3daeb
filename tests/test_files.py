import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spcboot as sb
from command_line import posix_only
from spcboot._base import codec
from texts import strict_json

X = sb.ARMA(ar=[0.75], mean=5).simulate(400, rng=1)
X[[20, 250]] = np.nan
X[330:] += 6
OLD, NEW = X[:200], X[200:]
DESIGNS = {
    "sieve": lambda: sb.design(
        OLD, sb.GLR(8, "upper"), solver=sb.StochasticApproximation(2), rng=1
    ),
    "guaranteed": lambda: sb.design(
        OLD, sb.Shewhart(), sb.ARL(), on="observations", order=1, innovations="gaussian", rng=1
    ),
    "percentile": lambda: sb.design(OLD, sb.EWMA(), sb.PointRate(0.01), on="observations", rng=1),
    "reshaped": lambda: sb.design(
        OLD, sb.CUSUM(0.5, 2), d=1, thin=2, innovations="blocks", rng=2**64 - 1
    ),
    "closed form": lambda: sb.closed_form.apley_lee(
        sb.ARMA([0.8], [-0.2], 5), 200, smoothing=0.1, limit=3
    ).design(OLD),
}
pytestmark = pytest.mark.filterwarnings("ignore::spcboot.DataWarning")


@pytest.fixture
def saved(tmp_path):
    sb.design(OLD, replicates=500, rng=1).save(tmp_path / "design.json")
    return tmp_path / "design.json"


@pytest.mark.parametrize("kind", DESIGNS)
def test_every_design_and_its_stream_come_back_bit_for_bit(kind, tmp_path):
    design, path = DESIGNS[kind](), tmp_path / "design.json"
    design.save(path)
    assert strict_json(path.read_text("utf-8"))["version"] == codec.VERSION
    loaded = sb.load(path)
    assert loaded == design and str(loaded) == str(design)
    expected = design.monitor(NEW, follows=True, restart=True)
    stream = design.stream(follows=True, restart=True)
    first = stream.update(NEW[:53])
    stream.save(tmp_path / "state.json")
    rest = loaded.stream(resume=tmp_path / "state.json").update(NEW[53:])
    assert np.r_[first.statistic, rest.statistic].tobytes() == expected.statistic.tobytes()
    assert first.events + rest.events == expected.events


def test_a_set_comes_back_with_its_names_and_errors(tmp_path):
    designs = sb.design_many(
        {"é": OLD, 7: NEW, ("unit", 1): OLD, "stuck": [1.0] * 20}, overall=True, rng=1
    )
    designs.save(tmp_path / "plant.json")
    loaded = sb.load(tmp_path / "plant.json")
    assert (loaded, loaded.errors, loaded.overall) == (designs, designs.errors, sb.FalseAlarm())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editors_reformatting_is_no_edit(saved, encoding):
    design = sb.load(saved)
    text = json.dumps(json.loads(saved.read_text("utf-8")), indent=4, sort_keys=True)
    saved.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert sb.load(saved) == design


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: "", "truncated"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: "[1, 2]", "not written by spcboot"),
        (lambda text: text.replace('"limit": 3', '"limit": 4'), "edited"),
        (lambda text: text.replace('"sha256"', '"sum"'), "edited"),
        (lambda text: text.replace('"version": ', '"version": 9'), "newer .* upgrade"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(saved, damage, message):
    saved.write_text(damage(saved.read_text("utf-8")), "utf-8")
    with pytest.raises(ValueError, match=message):
        sb.load(saved)


@pytest.mark.parametrize(
    "change",
    [
        {"kind": "os.system"},
        {"limit": -1},
        {"model": None},
        {"basis": {"kind": "Basis", "sides": [1]}},
    ],
)
def test_a_matching_checksum_does_not_make_nonsense_load(saved, change):
    data = json.loads(saved.read_text("utf-8"))
    data["content"].update(change)
    saved.write_text(json.dumps(data | {"sha256": codec.checksum(data["content"])}))
    with pytest.raises(ValueError, match="edited or damaged"):
        sb.load(saved)


def test_a_state_resumes_only_its_own_design(saved, tmp_path):
    sb.load(saved).stream().save(tmp_path / "state.json")
    with pytest.raises(ValueError, match="not the state of a stream of this design"):
        DESIGNS["closed form"]().stream(resume=tmp_path / "state.json")
    with pytest.raises(ValueError, match="holds no design"):
        sb.load(tmp_path / "state.json")


@posix_only
def test_a_process_killed_while_saving_leaves_the_earlier_file_whole(saved):
    """The kernel kills the child when its write passes 1,000 bytes."""
    before = saved.read_bytes()
    code = f"""
import resource, signal, spcboot as sb
design = sb.design(sb.ARMA().simulate(300, rng=2), rng=1)
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
design.save({str(saved)!r})
"""
    assert subprocess.run([sys.executable, "-B", "-c", code]).returncode < 0
    assert saved.read_bytes() == before
    assert [path.stat().st_size for path in saved.parent.glob(".spcboot-*")] == [1000]


def test_saving_to_a_missing_folder_names_the_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"design\.json"):
        DESIGNS["closed form"]().save(tmp_path / "absent" / "design.json")


def test_packed_arrays_come_back_bit_for_bit(tmp_path):
    floats = np.array([[0.1, -0.0, np.nan], [np.inf, 5e-324, -1e308]]).T
    integers = np.array([np.iinfo(np.int64).min, 2**62 + 1])
    codec.save((floats, integers, np.empty((0, 4))), tmp_path / "a.json", packed=True)
    first, second, third = codec.read(tmp_path / "a.json")
    assert first.tobytes() == floats.tobytes() and first.shape == (3, 2) and first.flags.writeable
    assert second.tolist() == integers.tolist() and third.shape == (0, 4)


def test_a_packed_array_cannot_name_another_type():
    with pytest.raises(KeyError):
        codec.decode({"kind": "packed", "type": "O", "shape": [1], "bytes": "AAAAAAAAAAA="})


FIXTURES = Path(__file__).parent / "fixtures" / "saved"


@pytest.mark.parametrize("version", range(1, codec.VERSION + 1))
def test_files_of_every_format_version_open_and_monitor_as_they_did(version):
    """Each folder was written by the release that introduced its format. Never rewrite one."""
    folder = FIXTURES / f"v{version}"
    expected = json.loads((folder / "expected.json").read_text())
    y, inputs = np.array(expected["readings"], dtype=float), expected["inputs"]
    for name, statistic in expected["statistics"].items():
        design = sb.load(folder / f"{name}.json")
        design = design["a"] if isinstance(design, sb.DesignSet) else design
        exog = {"feed": inputs[10:]} if design.regression else None
        result = design.stream(resume=folder / f"{name}.state.json").update(y[10:], exog=exog)
        np.testing.assert_allclose(result.statistic, np.array(statistic, dtype=float), rtol=1e-12)
        assert str(design.chart) in str(design)
