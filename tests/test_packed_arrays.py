"""Arrays that are saved as their bytes."""

import numpy as np
import pytest

from spcboot._base import codec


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
