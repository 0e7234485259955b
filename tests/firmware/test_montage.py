import pytest

from ictus_device.montage import derive


@pytest.mark.parametrize(
    ("channel", "inputs", "terms"),
    [
        ("F7-T7", ["Fp1-F7", "f7-t7"], [(1, 1)]),
        ("F7-T7", ["T7", "Cz", "F7"], [(2, 1), (0, -1)]),
        ("T7-F7", ["F7-T7"], [(0, -1)]),
        ("F7-P7", ["F7-T7", "T7-P7"], [(0, 1), (1, 1)]),
        ("F7-T7", ["F7-Cz", "T7-Cz"], [(0, 1), (1, -1)]),
    ],
)
def test_a_channel_is_made_from_the_fewest_inputs(channel, inputs, terms):
    assert derive(channel, inputs) == terms


@pytest.mark.parametrize("channel", ["F7", "F7-O1", "F7-T8", "F7-T7-P7", "F7-F7", "F7-", "-"])
def test_a_channel_that_the_inputs_do_not_span_has_no_terms(channel):
    assert derive(channel, ["F7-T7", "F8-T8", "Cz"]) == []
