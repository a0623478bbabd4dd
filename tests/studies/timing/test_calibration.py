import tomllib
from dataclasses import replace

import numpy as np
import pytest

from dfrc_sim import run_scenario
from dfrc_sim.cli.main import main
from dfrc_sim.control.station import Station
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.profile import PRODUCT, REFERENCE_PROFILE, WORK_KINDS
from dfrc_sim.readers.profile import read_profile, write_profile
from dfrc_sim.scenario.loader import load_scenario
from dfrc_sim.sim.build import make_station
from dfrc_sim.sim.run import run_summary
from dfrc_sim.studies.timing import measure, workloads
from dfrc_sim.studies.timing.calibration import band_factor, calibrate
from dfrc_sim.studies.timing.fit import Timings, fit_costs, fit_jitter, median_error
from dfrc_sim.studies.timing.measurement import Case, ProductSplit, Size
from dfrc_sim.studies.timing.stopwatch import Stopwatch
from dfrc_sim.studies.timing.workloads import FITTED, LEFT_OUT


def drawn(draws, cost_ns, stalled=0.0, seen=True):
    """Cases whose kinds of work differ a millionfold, with 2% noise and a share of 4 ms stalls."""
    cases = []
    for _ in range(30):
        typical = 10 ** draws.uniform(3, 5, len(cost_ns)) / np.where(cost_ns > 0, cost_ns, 1)
        work = typical * draws.uniform(0.8, 1.2, (300, len(cost_ns)))
        stalls = draws.random(300) < stalled
        times_ns = work @ cost_ns * draws.normal(1, 0.02, 300) + 4e6 * stalls
        cases.append(Timings(work, times_ns, stalls & seen, np.ones(300)))
    return cases


@pytest.mark.parametrize(("stalled", "seen"), [(0, True), (0.1, False), (0.7, True)])
def test_known_costs_are_recovered_through_stalls(stalled, seen):
    cost_ns = np.array([9000, 150, 0.1, 0.01])
    cases = drawn(np.random.default_rng(1), cost_ns, stalled, seen)
    assert fit_costs(cases) == pytest.approx(cost_ns, rel=0.02)
    assert median_error(cases[0], 1.1 * cost_ns)["error"] == pytest.approx(0.1, abs=0.04)


def test_a_kind_that_is_free_or_never_counted_costs_nothing():
    cases = drawn(np.random.default_rng(2), np.array([500.0, 0, 2, 1]))
    for case in cases:
        case.times_ns[:] -= case.work[:, 3]
        case.work[:, 3] = 0
    cost_ns = fit_costs(cases)
    assert 0 <= cost_ns[1] < 0.01 and cost_ns[3] == 0


@pytest.mark.parametrize("factor", [0.3, 2.5])
def test_a_known_band_factor_is_recovered_through_stalls(factor):
    draws, cost_ns, cases = np.random.default_rng(4), REFERENCE_PROFILE.cost_vector_ns(), []
    for timings in drawn(draws, cost_ns, stalled=0.1, seen=False):
        share = draws.uniform(0.3, 1)  # of the products, which were counted at a factor of 0.5
        timings.times_ns[:] += (factor / 0.5 - 1) * share * timings.work[:, PRODUCT] * cost_ns[PRODUCT]
        cases.append(Case(Size(4, 4, 1, subbands=5), 100.0, timings, ProductSplit(1 - share, share / 0.5)))
    assert band_factor(cases, cost_ns) == pytest.approx(factor, rel=0.05)
    assert band_factor([], cost_ns) is None


def test_the_split_of_products_gives_the_count_on_another_profile(few_sizes, monkeypatch):
    """Products are free on this profile, so the factor changes nothing that a station does."""
    quick = replace(REFERENCE_PROFILE, cost_ns=dict.fromkeys(WORK_KINDS, 0.0) | {"pass": 100.0})
    monkeypatch.setattr(workloads, "REFERENCE_PROFILE", quick)
    monkeypatch.setattr(workloads, "FITTED", (size := Size(8, 6, 2, subbands=17),))
    recording, counts = workloads.workload_recordings()[size], []
    for factor in quick.band_factor, 3.0:
        station = make_station(recording.scenario, profile=replace(quick, band_factor=factor))
        steps = (station.step(frame.observation._replace(budget_s=100e-6)) for frame in recording.frames)
        counts.append(sum(station.work[PRODUCT] for _ in steps))
    split = workloads.product_split(recording, 100.0)
    assert counts[1] > 2 * counts[0]
    assert counts[0] * (split.ordinary + 3 * split.wide) == pytest.approx(counts[1], rel=1e-3)


@pytest.mark.parametrize("factor", [None, 1.0])
def test_a_run_on_a_band_says_if_its_profile_has_no_band_factor(small, tmp_path, factor):
    write_profile(replace(REFERENCE_PROFILE, band_factor=factor), path := tmp_path / "p.toml")
    for band in {"band.subbands": 2, "band.points": 2}, {}:
        notes = run_scenario(small({"duration_s": 0.003, "compute.profile": path} | band)).info["notes"]
        assert any("not calibrated for a band" in note for note in notes) == (bool(band) and factor is None)


def test_jitter_keeps_the_stalls_and_not_a_change_of_speed_or_of_work():
    draws, stretches = np.random.default_rng(3), []
    speed = np.where(np.arange(200) // 40 % 2, 1.5, 1.0)
    for _ in range(50):
        work = np.where(draws.random(200) < 0.1, 7e5, 5e5)  # some frames are hard
        times_ns = speed * work * draws.normal(1, 0.01, 200) + 4e6 * (draws.random(200) < 0.015)
        work *= np.where(draws.random(200) < 0.05, 0.8, 1)  # in some, an interrupt takes the place of work
        stretches.append(Timings(work[:, None], times_ns, np.zeros(200, bool), np.ones(200)))
    jitter = dict(fit_jitter(stretches, np.ones(1)))
    assert jitter[0.5] == 1 and 0.98 < jitter[0.05] < 0.99 and 1.01 < jitter[0.95] < 1.025 and jitter[0.99] > 4


def test_the_reference_profile_misses_some_deadlines_but_not_many():
    shares, factors = np.array(REFERENCE_PROFILE.jitter).T
    late = 1 - np.interp(1 / (1 - load_scenario("street").compute.reserve), factors, shares)
    assert 0 < late < 0.03


@pytest.fixture
def few_sizes(monkeypatch):
    monkeypatch.setattr(workloads, "FITTED", (Size(8, 6, 1), Size(32, 16, 4), Size(16, 8, 4, radar=False)))
    monkeypatch.setattr(workloads, "_FRAMES", 30)
    monkeypatch.setattr(workloads, "LEFT_OUT", (Size(12, 8, 2),))


def test_a_made_up_machine_is_recovered_and_left_out_sizes_stay_out(few_sizes, monkeypatch):
    """The clock advances by the real station's work at known costs, but twice as fast for the size left out."""
    cost_ns, clock = REFERENCE_PROFILE.cost_vector_ns() * np.linspace(1.5, 4, len(WORK_KINDS)), [0.0]

    def step(self, observation, real=Station.step):
        command = real(self, observation)
        clock[0] += self.work @ cost_ns * (2 if len(self.settings.array) == 12 else 1)
        return command

    monkeypatch.setattr(Station, "step", step)
    monkeypatch.setattr(measure, "perf_counter_ns", lambda: clock[0])
    result = calibrate(duration_s=1e-3)
    assert result.profile.cost_vector_ns() == pytest.approx(cost_ns, rel=0.01)
    assert result.error == pytest.approx(0.5, abs=0.005)
    assert not set(FITTED) & set(LEFT_OUT)


def test_a_band_is_fitted_apart_and_has_an_error_of_its_own(few_sizes, monkeypatch, tmp_path):
    """On the reference's own clock, but for a band's size that is left out, and takes twice as long."""
    cost_ns, clock = REFERENCE_PROFILE.cost_vector_ns(), [0.0]

    def step(self, observation, real=Station.step):
        command = real(self, observation)
        clock[0] += self.work @ cost_ns * (2 if len(self.settings.array) == 24 else 1)
        return command

    monkeypatch.setattr(workloads, "FITTED", (*workloads.FITTED, Size(8, 6, 2, subbands=17)))
    monkeypatch.setattr(workloads, "LEFT_OUT", (LEFT_OUT[0], LEFT_OUT[-1]))
    monkeypatch.setattr(Station, "step", step)
    monkeypatch.setattr(measure, "perf_counter_ns", lambda: clock[0])
    result = calibrate(tmp_path / "p.toml", duration_s=1e-3)
    assert read_profile(tmp_path / "p.toml").band_factor == pytest.approx(REFERENCE_PROFILE.band_factor, rel=0.02)
    assert result.error < 0.01 and result.band_error == pytest.approx(0.5, abs=0.01)


def test_a_machine_with_two_speeds_is_fitted_at_one_of_them(few_sizes, monkeypatch):
    """The speed changes by half every 100 ms of a made-up clock, on which the calibration lasts a second."""
    cost_ns, clock = REFERENCE_PROFILE.cost_vector_ns(), [0.0]

    def step(self, observation, real=Station.step):
        command = real(self, observation)
        clock[0] += self.work @ cost_ns * (1 + 0.5 * (clock[0] // 100e6 % 2))
        return command

    monkeypatch.setattr(Station, "step", step)
    monkeypatch.setattr(measure, "perf_counter_ns", lambda: clock[0])
    monkeypatch.setattr(measure, "perf_counter", lambda: clock[0] / 1e9)
    monkeypatch.setattr(Stopwatch, "counters", lambda _: (0, 0, 0))
    monkeypatch.setattr(measure, "workload_station", lambda recording, *_: workloads.workload_station(recording))
    result = calibrate(duration_s=1.0)
    assert np.quantile([abs(case["error"]) for case in result.cases], 0.8) < 0.05  # a few visits straddle a change
    assert max(abs(case["raw_error"]) for case in result.cases) > 0.15


def test_the_command_writes_a_profile_that_a_scenario_reproduces(few_sizes, tmp_path, capsys):
    assert main(["calibrate", "--out", str(tmp_path), "--duration-s", "0.1", "--name", "bench", "--pin", "60000"]) == 0
    path, said = tmp_path / "profile.toml", capsys.readouterr()
    notes = tomllib.loads(path.read_text())["notes"]
    assert notes["error"] == max(map(abs, notes["left_out"].values())) and f"{notes['error']:.1%} at most" in said.out
    assert read_profile(path).name == "bench" and "pin was not applied" in said.err
    scenario = load_scenario("street", {"duration_s": 0.02, "compute.profile": path})
    assert run_summary(scenario) == run_summary(scenario) != run_summary(load_scenario("street", {"duration_s": 0.02}))


def test_only_a_profile_is_replaced_and_only_when_asked(few_sizes, tmp_path):
    mine, earlier = tmp_path / "street.toml", tmp_path / "old.toml"
    mine.write_text("seed = 3")
    write_profile(REFERENCE_PROFILE, earlier)
    for path, force, words in [
        (mine, True, "not a hardware"),
        (earlier, False, "--force"),
        (mine / "a", True, "folder"),
    ]:
        with pytest.raises(InputError, match=words):
            calibrate(path, force=force)
    assert mine.read_text() == "seed = 3" and read_profile(earlier) == REFERENCE_PROFILE
    result = calibrate(earlier, duration_s=1e-3, force=True)
    assert read_profile(earlier) == result.profile
