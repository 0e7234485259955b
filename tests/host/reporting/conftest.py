import html
import re

import pytest

from ictus import report, save_model
from ictus.evaluation import Evaluation
from ictus.evaluation.scoring import figures, score_detection
from ictus.recordings import write_events
from ictus.simulation import simulate_recording
from support import models
from support.long_flags import made_up_detection
from support.recordings import simulated_edf


@pytest.fixture
def words():
    """Give the text of a page."""

    def read(page):
        markup = re.sub(r"(?s)<(style|script)>.*?</\1>|<[^>]*>", " ", page.read_text("utf-8"))
        return " ".join(html.unescape(markup).split())

    return read


@pytest.fixture
def page(tmp_path):
    return tmp_path / "page.html"


@pytest.fixture
def text_of(page, words):
    """Make a report, and give its text."""
    return lambda source, **options: words(report(source, page, **options))


@pytest.fixture(scope="session")
def hour():
    """An hour's made-up flags and their truth."""
    return made_up_detection(3600, 10, 600)


@pytest.fixture(scope="session")
def evaluation(hour):
    scored = [score_detection(*hour)]
    subjects = {"ann": figures([scored]), "bo": figures([scored])}
    return Evaluation(
        task="seizure",
        protocol="fitted",
        detector={"name": "seizure"},
        overall=figures([scored, scored]),
        subjects=subjects,
    )


@pytest.fixture
def night(tmp_path, monkeypatch):
    """Work in a folder with night.edf, its labels, and a model.json that finds its seizure."""
    monkeypatch.chdir(tmp_path)
    recording = simulate_recording(0, 90)
    simulated_edf("night.edf", 90)
    write_events("night_events.tsv", recording.annotations, duration=90)
    save_model(models.model(smoothing={"minimum": 6}, threshold=0.625), "model.json")
    return tmp_path
