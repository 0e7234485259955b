import json

import numpy as np
import pytest

from ictus.recordings import Recording, describe


def test_json_gives_the_files_label_beside_the_standard_name(ictus, write_edf):
    summary = json.loads(ictus("info", write_edf(labels=["EEG T3-REF"]), "--json").stdout)
    assert (summary["duration"], summary["format"], summary["start"]) == (10, "EDF", None)
    assert summary["channels"] == [
        {
            "name": "EEG T3-REF",
            "standard_name": "T7",
            "kind": "eeg",
            "rate": 32,
            "unit": "uV",
            "std": pytest.approx(7.07, abs=0.02),
            "missing_samples": 0,
        }
    ]


def test_a_channel_without_samples_is_null_and_not_nan(ictus, write):
    path = write("a.csv", "Cz,Pz\n1.5,\n3.5,\n")
    channels = json.loads(ictus("info", path, "--rate", 100, "--json").stdout)["channels"]
    assert [channel["std"] for channel in channels] == [1.0, None]


def test_std_and_gaps_are_right_across_pieces_on_a_large_offset():
    samples = np.random.default_rng(0).normal(180_000, 1, 2_500_000) + np.linspace(0, 5, 2_500_000)
    samples[1_999_000:2_001_000] = np.nan
    summary = describe(Recording.from_array(samples, 1000, ["Cz"]))
    assert summary["channels"][0]["std"] == pytest.approx(np.nanstd(samples), rel=1e-9)
    assert summary["gaps"] == [{"onset": 1999.0, "duration": 2.0}]


def test_the_table_shows_labels_as_text(ictus, write_edf):
    assert "[bold]x" in ictus("info", write_edf(labels=["[bold]x"])).stdout


def test_a_missing_file_is_one_line_and_a_failure(ictus, tmp_path):
    outcome = ictus("info", tmp_path / "gone.edf")
    assert (outcome.code, outcome.stdout) == (1, "")
    assert "No such file" in outcome.stderr
