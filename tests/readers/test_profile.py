from pathlib import Path

import numpy as np
import pytest

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.profile import REFERENCE_PROFILE, HardwareProfile
from dfrc_sim.readers.profile import read_profile, write_profile
from dfrc_sim.readers.text import read_toml

JITTERY = HardwareProfile('Büro "2"', REFERENCE_PROFILE.cost_ns, ((0.0, 1 / 3), (0.5, 1.0), (1.0, np.float64(7.25))))


@pytest.mark.parametrize("profile", [REFERENCE_PROFILE, JITTERY])
def test_a_profile_reads_back_exactly(tmp_path, profile):
    path = tmp_path / "machine.toml"
    write_profile(
        profile, path, {"fit": {"error": np.float32(0.5), "sizes": np.arange(2)}, "pin": None, "at": Path("a")}
    )
    assert read_profile(path) == profile
    assert read_toml(path)["notes"] == {"fit": {"error": 0.5, "sizes": [0, 1]}, "at": "a"}
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format_version = 1", "format_version = 2\nnovel = 1", "newer"),
        ("format_version = 1", "", "needs format_version"),
        ("jitter = [", "jiter = [", "Did you mean 'jitter'"),
        ("scalar =", "scaler =", "Did you mean 'scalar'"),
        ("scalar = ", "scalar = true #", "must be a number"),
        ("scalar = ", "scalar = nan #", "finite"),
        ("scalar = ", "# ", "exactly the keys"),
        ("jitter = [", 'band_factor = "half"\njitter = [', "band_factor must be a number"),
        ("jitter = [", "band_factor = 0\njitter = [", "above zero"),
        ("[0.5, 1.0]", "[0.5]", "pairs"),
        ("[0.5, 1.0]", "[0.5, 9.0]", "rise"),
    ],
)
def test_a_wrong_profile_is_refused_by_cause(tmp_path, old, new, cause):
    path = tmp_path / "machine.toml"
    write_profile(JITTERY, path)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=rf"machine\.toml: .*{cause}"):
        read_profile(path)
