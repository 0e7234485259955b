"""Artefacts as a share of the signal, and as part of a seizure."""

import pytest

from ictus.detection.results import Flag
from ictus.reporting.findings import findings_of, usable_signal
from ictus.reporting.html_pages import flags_page
from ictus.reporting.monitoring import Detector, Monitoring

DETECTORS = [Detector("seizure", "seizure"), Detector("artefact", "artefact")]


def flag(onset, duration, label, *channels):
    detector = {"sz": "seizure", "bad_flat": "quality"}.get(label, "artefact")
    return Flag(onset, duration, label, 0.9, channels, detector=detector, raised=onset + 1)


FLAGS = [
    flag(0, 360, "artefact_muscle", "F7-T7"),
    flag(180, 540, "artefact_muscle", "F8-T8"),
    flag(1000, 60, "sz", "F7-T7"),
    flag(1002, 40, "artefact_ocular", "F7-T7"),
    flag(3600, 900, "bad_flat", "T8"),
]
SESSION = Monitoring("night", 3 * 3600, FLAGS, DETECTORS, unmonitored={"off": [(5400, 3 * 3600)]})


def test_shares_are_of_monitored_time_by_channel_and_hour():
    usable = usable_signal(SESSION, findings_of(SESSION))
    assert usable.channels == ["F8-T8", "T8", "F7-T7"]
    assert [row for _, row in usable.periods] == [
        pytest.approx([0.8, 0.85, 1, 0.9]),
        pytest.approx([0.5, 0.5, 0.5, 1]),
        None,
    ]
    assert usable.overall[0] == pytest.approx(0.7)


def test_a_gyroscopes_fault_does_not_count_against_the_eeg():
    faults = [flag(0, 50, "bad_flat", "GyroX"), flag(60, 10, "bad_flat", "Cz", "GyroX")]
    session = Monitoring("night", 100, faults, DETECTORS)
    usable = usable_signal(session, findings_of(session))
    assert (usable.channels, usable.overall) == (["Cz"], pytest.approx([0.9, 0.9]))


def test_no_share_is_claimed_where_nothing_looked_for_artefacts():
    session = Monitoring("night", 3600, [FLAGS[2]], DETECTORS[:1])
    assert "Usable signal" not in flags_page("Flags", "night", [session], False)


def test_an_artefact_in_a_seizure_flag_is_shown_as_part_of_it():
    page = flags_page("Flags", "night", [SESSION], False)
    assert "artefact_muscle" in page and "artefact_ocular" not in page
    assert "includes 40 s flagged as artefact" in page
    assert "<dt>Usable signal</dt><dd><b>70%</b>" in page
