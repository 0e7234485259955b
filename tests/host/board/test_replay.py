"""These run on any board: give pytest `--port`, and `--ram` if it has no file system."""

import time

import numpy as np
import pytest

from ictus import IctusWarning, Recording, bench
from ictus.simulation import TEMPORAL_CHANNELS, simulate_recording
from support import models

MODELS = [
    models.model("seizure", "rbf", threshold=0.1),
    models.model("artefact", signal={"hop": 0.4}, threshold=0.05),
]


def test_several_models_raise_the_hosts_flags(board):
    result = board.replay(simulate_recording(0, 20), MODELS)
    assert result.comparison.windows == 19 + 46
    assert result.comparison.events_match
    assert {flag.detector for flag in result.board.events} == {"seizure", "artefact"}


def test_the_plain_back_end_agrees_too(board):
    assert board.replay(simulate_recording(0, 8), MODELS, backend="plain").comparison.windows == 23


def test_bipolar_channels_are_derived_on_the_board(board):
    recording = simulate_recording(0, 6, ["F7", "T3", "T5", "Cz", "F8", "T4", "T6"])
    assert board.replay(recording, MODELS[:1]).comparison.windows == 5


def test_dead_channels_and_gaps_are_flagged_on_the_board(board):
    samples = simulate_recording(0, 12).load(TEMPORAL_CHANNELS, 250)
    samples[2, 600:] = 187_500
    samples[:, 1500:1700] = np.nan
    with pytest.warns(IctusWarning, match="no usable channel"):
        result = board.replay(Recording.from_array(samples, 250, TEMPORAL_CHANNELS), MODELS[:1])
    assert {"bad_railed", "bad_missing"} <= {flag.label for flag in result.board.events}
    assert result.comparison.events_match


def test_a_real_time_replay_never_runs_ahead_of_the_recording(board, monkeypatch):
    naps, sleep = [], time.sleep
    monkeypatch.setattr(time, "sleep", lambda s: naps.append(s) if s > 0.5 else sleep(s))
    announced = []
    board.replay(simulate_recording(0, 30), MODELS[1:], realtime=True, on_flag=announced.append)
    assert max(naps) > 1.5  # No time passes in these naps, so the debt builds up.
    assert announced


def test_bench_accounts_for_each_stage(board):
    result = bench(MODELS, board.port, seconds=6, ram=board.ram)
    stages = result.stages_us_per_second
    assert {"montage and filter", "seizure: features", "artefact: classifier"} <= set(stages)
    assert stages["seizure: features"] > 0
    assert result.headroom == pytest.approx(1e6 / result.compute_us_per_second)
    assert result.heap_peak_bytes > 0
