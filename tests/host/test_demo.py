import pytest

from ictus import IctusError, demo
from ictus.recordings import read_events


def test_the_demo_flags_its_simulated_seizure_and_says_that_it_is_simulated(ictus, tmp_path):
    outcome = ictus("demo", "-o", tmp_path)

    assert outcome.code == 0
    assert "Simulated truth" in outcome.stdout
    assert "missed" not in outcome.stdout
    assert "The board agrees with the host" in outcome.stderr
    (truth,) = [e for e in read_events(next(tmp_path.glob("unseen/**/*.tsv"))) if e.is_seizure]
    (flag,) = [event for event in read_events(tmp_path / "flags.tsv") if event.is_seizure]
    assert abs(flag.onset - truth.onset) <= 6
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Simulated EEG." in page
    assert "Simulated board and host" in page
    assert ictus("report", tmp_path / "flags.tsv", "-o", tmp_path / "again.html").code == 0
    assert "Simulated EEG." in (tmp_path / "again.html").read_text("utf-8")


def test_the_demo_overwrites_no_file_of_the_users(tmp_path):
    (tmp_path / "seizure.json").write_text("mine")
    with pytest.raises(IctusError, match=r"would overwrite .*seizure\.json"):
        demo(tmp_path)
    assert (tmp_path / "seizure.json").read_text() == "mine"
