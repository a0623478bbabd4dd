import io
import pickle
import random
import re
import zipfile
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from dfrc_sim.model.errors import InputError
from dfrc_sim.readers.csi import read_csi
from dfrc_sim.readers.options import CsiOptions

AXES = ("time", "user", "antenna")


def draw(*shape):
    rng = np.random.default_rng(0)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def pairs(values):
    return np.rec.fromarrays([values.real, values.imag], names="real,imag")


def write_npy(path, values):
    with path.open("wb") as file:
        np.save(file, values)


def write_npz(path, values):
    with path.open("wb") as file:
        np.savez_compressed(file, H=values, step=0.01)


def write_mat5(path, values):
    scipy.io.savemat(path, {"H": values, "step": 0.01}, appendmat=False, do_compression=True)


def write_hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["run/H"] = values


def write_hdf5_pairs(path, values):
    write_hdf5(path, pairs(values))


def write_mat73(path, values):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = pairs(values.T)
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
        file["title"] = np.array([[72], [105]], np.uint16)
        file["title"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = [write_npy, write_npz, write_mat5, write_hdf5, write_hdf5_pairs, write_mat73]


@pytest.fixture
def load(tmp_path):
    def saved_and_read(values, write=write_npy, antennas=None, **options):
        write(tmp_path / "channels.mat", values)
        options = CsiOptions(**{"axes": AXES, "convention": "hermitian"} | options)
        return read_csi(tmp_path / "channels.mat", options, antennas)

    return saved_and_read


@pytest.mark.parametrize("write", WRITERS)
def test_every_container_and_order_of_equal_axes(load, write):
    h = draw(3, 3, 3)
    for order in permutations(range(3)):
        assert np.array_equal(load(h.transpose(order), write, axes=[AXES[i] for i in order]).channels, h)


@pytest.mark.parametrize("write", WRITERS)
def test_the_documented_layouts(load, write):
    cfr = draw(2, 2, 1, 4, 5, 3)
    axes = ["user", "rx_antenna", "tx", "antenna", "time", "subcarrier"]
    got = load(cfr, write, axes=axes, select={"rx_antenna": 1, "subcarrier": 2}).channels
    assert np.array_equal(got, np.einsum("unt->tun", cfr[:, 1, 0, :, :, 2]))
    coeff = draw(1, 4, 3, 5)
    got = load(coeff, write, axes=["rx_antenna", "antenna", "path", "time"]).channels
    assert np.allclose(got, np.einsum("unpt->tun", coeff))


def test_a_user_hears_what_the_files_convention_says(load):
    h, w = draw(2, 3, 4), draw(4)
    assert np.allclose(load(h, convention="transpose", scale=1e-7).channels.conj() @ w, 1e-7 * h @ w, atol=0)
    assert np.allclose(load(h, convention="hermitian").channels.conj() @ w, h.conj() @ w)


def test_absent_axes_and_parts_on_an_axis(load):
    h = draw(2, 4)
    assert np.array_equal(load(np.stack([h.real, h.imag]), axes=["complex", "user", "antenna"]).channels, h[None])
    assert np.array_equal(load(h, write_mat5, axes=["user", "antenna", "time"]).channels, h[None])
    assert "real" in load(h.real, axes=["time", "antenna"]).notes[0]


def test_nan_is_held_dropped_or_refused(load):
    h = draw(4, 2, 3)
    h[0, 0, 1] = h[2, 1, 0] = np.nan
    h[3, 1, 2] = np.inf
    held = load(h)
    assert held.present.tolist() == [[False, True], *[[True, True]] * 3] and "3 of 8" in held.notes[0]
    assert np.array_equal(held.channels[2:, 1], h[[1, 1], 1]) and np.array_equal(held.channels[1:, 0], h[1:, 0])
    assert load(h, missing="absent").present[:, 1].tolist() == [True, True, False, False]
    with pytest.raises(InputError, match="first user 0 at step 0"):
        load(h, missing="refuse")


def test_paths_padded_with_nan_are_left_out_of_the_sum(load):
    h = draw(2, 3, 4)
    h[0, 2] = np.nan
    assert np.allclose(load(h, axes=["user", "path", "antenna"]).channels[0], np.nansum(h, axis=1))


def test_a_user_at_noise_level_is_noted(load):
    assert "first user 1" in load(draw(2, 2, 3) * np.array([[1], [1e-5]])).notes[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axes": ["time", "antenna"]}, "Give 3 names"),
        ({"axes": ["time", "time", "antenna"]}, "repeats"),
        ({"axes": ["time", "user", "tx"]}, 'lacks "antenna"'),
        ({"axes": ["time", "carrier", "antenna"]}, "'carrier' of 'H' has length 3"),
        ({"axes": ["complex", "user", "antenna"]}, "complex already"),
        ({"select": {"usr": 0}}, "Did you mean 'user'"),
        ({"select": {"user": 3}}, "from 0 to 2"),
        ({"variable": "G"}, "no variable 'G'"),
        ({"antennas": 16}, "has 4 antennas .* the array has 16"),
        ({"scale": 1e300}, "amplitude"),
    ],
)
def test_a_wrong_declaration_is_refused(load, options, cause):
    with pytest.raises(InputError, match=cause):
        load(draw(2, 3, 4), write_npz, **options)


def test_one_of_several_arrays_is_never_guessed(load):
    def write(path, values):
        scipy.io.savemat(path, {"H": values, "G": 2 * values})

    assert np.array_equal(load(draw(2, 3, 4), write, variable="G").channels, 2 * draw(2, 3, 4))
    with pytest.raises(InputError, match="several arrays"):
        load(draw(2, 3, 4), write)


def test_nothing_is_unpickled(load, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    trap = np.array([[[Trap(), Trap()]]])
    with pytest.raises(InputError, match="object values"):
        load(trap, write_npz, variable="H")
    with pytest.raises(InputError, match="no array of plain numbers"):
        load(trap)
    with pytest.raises(InputError, match="is a pickle"):
        load(trap, lambda path, values: path.write_bytes(pickle.dumps(values)))
    assert not (tmp_path / "unpickled").exists()


def test_declared_sizes_are_refused_before_reading(load):
    def npz(path, shape):
        header = io.BytesIO()
        np.lib.format.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": shape})
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("H.npy", header.getvalue())

    def hdf5(path, shape):
        with h5py.File(path, "w") as file:
            file.create_dataset("H", shape, complex, chunks=(1,) * len(shape), fillvalue=1 + 0j)

    for write in (npz, hdf5):
        for shape, cause in (((10**9, 8, 64), "2048 MiB"), ((2, 2, 2000), "2000 antennas"), ((1, 10**6, 2), "users")):
            with pytest.raises(InputError, match=cause):
                load(shape, write)
    sliced = {"axes": [*AXES, "subcarrier"], "select": {"subcarrier": 5}}
    assert load((2, 2, 2, 10**9), hdf5, **sliced).channels.shape == (2, 2, 2)
    with pytest.raises(InputError, match="2048 MiB"):
        load((2, 2, 2, 10**9), npz, **sliced)


def test_hdf5_reads_no_other_file(load, tmp_path):
    def write(path, values):
        values.tofile(tmp_path / "raw")
        write_hdf5(tmp_path / "other", values)
        with h5py.File(path, "w") as file:
            file.create_dataset("H", values.shape, complex, external=[(str(tmp_path / "raw"), 0, values.nbytes)])
            file["link"] = h5py.ExternalLink(str(tmp_path / "other"), "run/H")

    for variable, cause in (("H", "other files"), ("link", "no variable")):
        with pytest.raises(InputError, match=cause):
            load(draw(2, 3, 4), write, variable=variable)


@pytest.mark.parametrize("write", WRITERS)
def test_a_file_cut_short_is_refused(load, write):
    def cut(path, values):
        write(path, values)
        path.write_bytes(path.read_bytes()[: rng.randrange(path.stat().st_size - 100)])

    rng = random.Random(0)
    for _ in range(15):
        with pytest.raises(InputError, match=r"channels\.mat"):
            load(draw(2, 3, 4), cut)


@pytest.mark.parametrize("tag", [b"\xf9\0\0\0\xc0\0\0\0", b"\x09\0\0\0\xc0\0\0\x7f"], ids=["type", "size"])
def test_a_damaged_matlab_tag_is_refused(load, tag):
    def write(path, values):
        scipy.io.savemat(path, {"note": "text", "H": values})
        before, _, after = path.read_bytes().rpartition(b"\x09\0\0\0\xc0\0\0\0")  # 192 bytes of doubles
        path.write_bytes(before + tag + after)

    with pytest.raises(InputError, match="does not fit its shape"):
        load(draw(2, 3, 4), write, variable="H")


def test_every_layout_in_the_manual_is_read(load):
    manual = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text("utf-8")
    layouts = re.findall(r'^\| `"(\w+)"` \|.*\| ([a-z_]+(?:, [a-z_]+)+) \|$', manual, re.MULTILINE)
    assert len(layouts) == 5
    for source, names in layouts:
        axes, lengths = names.split(", "), {"time": 5, "user": 3, "antenna": 4}
        name = "cir" if "path" in axes else "cfr"

        def write(path, values, name=name):
            scipy.io.savemat(path, {name: values})

        got = load(np.ones([lengths.get(axis, 2) for axis in axes], complex), write, source=source, axes=None).channels
        assert got.shape == (5, 3, 4) and (got == (2 if "path" in axes else 1)).all()
