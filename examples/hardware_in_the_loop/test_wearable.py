"""Gate a board on recordings. Put your own files and models in place of these.

pytest examples/hardware_in_the_loop --port /dev/ttyACM0 --junitxml results.xml
"""

from ictus.simulation import simulate_recording

MODELS = ["seizure", "artefact"]


def test_the_seizure_is_flagged_within_fifteen_seconds(board):
    recording = simulate_recording(seed=1, seconds=90)  # Or a path, such as "night-1.edf".
    seizure = next(event for event in recording.annotations if event.is_seizure)

    result = board.replay(recording, MODELS)  # Fails if any window differs from the host's.

    alarms = [flag.raised for flag in result.board.events if flag.is_seizure]
    assert alarms
    assert seizure.onset < alarms[0] <= seizure.onset + 15


def test_blinks_and_clenches_raise_no_seizure_alarm(board):
    result = board.replay(simulate_recording(seed=2, seconds=40), MODELS)

    assert {flag.detector for flag in result.board.events} == {"artefact"}
