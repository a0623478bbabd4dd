"""MATLAB's older files and structs, NetCDF, and complex arrays stored in two parts."""

import gzip
import random

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from dfrc_sim.model.errors import InputError
from dfrc_sim.readers.arrays import open_arrays
from dfrc_sim.readers.csi import read_csi
from dfrc_sim.readers.options import CsiOptions
from dfrc_sim.readers.trajectories import read_tracks

H = np.random.default_rng(0).normal(size=(3, 4, 2)).view(complex)[..., 0]


def read(path, **options):
    return read_csi(path, CsiOptions(axes=("time", "antenna"), convention="hermitian", **options))


def listed(path):
    with open_arrays(path) as variables:
        return {v.name: (v.shape, v.dtype, v.load is not None) for v in variables}


@pytest.mark.parametrize(
    ("real", "imaginary"),
    [
        *[("H_real", "H_imag"), ("real", "imag"), ("re", "im"), ("H_r", "H_i"), ("Hr", "Hi"), ("realH", "imagH")],
        *[("HRe", "HIm"), ("H_REAL", "H_IMAG"), ("csi.real", "csi.imaginary"), ("h_re_dl", "h_im_dl"), ("I", "Q")],
    ],
)
def test_parts_stored_apart_are_one_array(tmp_path, real, imaginary):
    np.savez(tmp_path / "h.npz", **{imaginary: H.imag, real: H.real, "places": np.ones((3, 2))})
    for variable in (None, real, imaginary):
        series = read(tmp_path / "h.npz", variable=variable)
        assert np.array_equal(series.channels[:, 0], H)
        assert f"{real!r} + j {imaginary!r}" in series.notes[-1]


def test_one_of_several_pairs_is_named_by_its_stem(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        for name, values in {"up": H, "down": 2 * H}.items():
            file[f"{name}/real"], file[f"{name}/imag"] = values.real, values.imag
    assert np.array_equal(read(tmp_path / "h.h5", variable="down").channels[:, 0], 2 * H)
    with pytest.raises(InputError, match=r"several arrays: 'down'.*'up'"):
        read(tmp_path / "h.h5")


def test_parts_of_unlike_shapes_are_not_joined(tmp_path):
    np.savez(tmp_path / "h.npz", H_real=H.real, H_imag=H.imag[:2])
    assert "no phase" in read(tmp_path / "h.npz", variable="H_real").notes[0]


@pytest.mark.parametrize("packed", [False, True])
def test_structs_and_cells_of_matlab_5_are_opened(tmp_path, packed):
    path = tmp_path / "h.mat"
    links = np.array([(H, "a"), (3 * H, "b")], dtype=[("coeff", object), ("name", object)])
    cells = np.empty(2, object)
    cells[:] = "text", 4 * H
    inner = {"sparse": scipy.sparse.eye(3).tocsc(), "none": [], "H": (2 * H).astype(np.complex64), "on": True}
    content = {"chan": {"name": "x", "coeff": H, "inner": inner}, "links": links, "cells": cells, "n": np.int16(7)}
    scipy.io.savemat(path, content, do_compression=packed)
    for variable, factor in {"chan.coeff": 1, "chan/inner/H": 2, "links(2).coeff": 3, "cells{2}": 4}.items():
        np.testing.assert_allclose(read(path, variable=variable).channels[:, 0], factor * H, rtol=1e-6)
    found = listed(path)
    assert (found["chan/coeff"], found["n"]) == (((3, 4), "complex", True), ((1, 1), "int16", True))
    assert [found[f"chan/inner/{name}"][1:] for name in ("sparse", "on")] == [("sparse", False), ("logical", False)]
    with pytest.raises(InputError, match=r"several arrays.*chan/coeff"):
        read(path, variable="chan")


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_complex_matlab_array_is_listed_and_read_as_complex(tmp_path, version):
    scipy.io.savemat(tmp_path / "h.mat", {"title": "abc", "G": H.real, "H": H}, format=version)
    found = listed(tmp_path / "h.mat")
    assert (found["G"], found["H"]) == (((3, 4), "double", True), ((3, 4), "complex", True))
    assert np.array_equal(read(tmp_path / "h.mat").channels[:, 0], H)


def write_netcdf(path, version=1):
    with scipy.io.netcdf_file(path, "w", version=version) as file:
        file.createDimension("time", None)
        file.createDimension("antenna", 4)
        for name, part in {"h_re": H.real, "h_im": H.imag}.items():
            variable = file.createVariable(name, "i2", ("time", "antenna"))
            variable.scale_factor, variable._FillValue = 1e-3, np.int16(-9999)
            variable[:] = np.r_[np.round(1e3 * part[:2]), [[-9999] * 4]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("version", [1, 2])
def test_netcdf_is_unpacked_and_its_fill_values_are_missing(tmp_path, version):
    write_netcdf(tmp_path / "h.nc", version)
    np.testing.assert_allclose(read(tmp_path / "h.nc").channels[:, 0], H[[0, 1, 1]], atol=1e-3)


@pytest.mark.parametrize(
    "write",
    [
        write_netcdf,
        lambda path: scipy.io.savemat(path, {"H": H}, format="4"),
        lambda path: scipy.io.savemat(path, {"c": {"name": "x", "H": H}}),
        lambda path: scipy.io.savemat(path, {"c": {"name": "x", "H": H}}, do_compression=True),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_damage_is_read_or_refused_by_name(tmp_path, write):
    rng, path, refused = random.Random(0), tmp_path / "h.mat", 0
    write(path)
    whole = path.read_bytes()
    for trial in range(150):
        content = bytearray(whole)
        content[rng.randrange(len(content))] = rng.choice([0, 1, 127, 255])
        path = tmp_path / f"{trial}.mat"
        path.write_bytes(content[: rng.randrange(len(content))] if trial % 3 == 0 else content)
        try:
            assert np.isfinite(read(path).channels).all()
        except InputError as error:
            assert path.name in str(error)
            refused += 1
    assert refused >= 45


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(b"\x93NUMPY\x01\0", mtime=0), "not gzipped"),
        (b"ARROW1\0\0", "Feather"),
        (b"odd\0" + b"x" * 99, "NetCDF"),
    ],
)
def test_a_binary_file_that_is_not_read_is_told_what_is(save, content, words):
    with pytest.raises(InputError, match=words):
        read_tracks(save(content))
