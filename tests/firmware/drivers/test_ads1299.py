import edfio
import numpy as np
import pytest

from support.micropython import BoardError

STEP = 4.5e6 / 24 / 2**23


def start(bench, source="ramp", chip=None, driver=None, **values):
    code = f"""
        chip = ADS1299Model(clock, {source}, **chip_options)
        adc = ADS1299(chip, chip.cs, chip.drdy, **options)
        adc.start()
    """
    bench.run(code, chip_options=chip or {}, options=driver or {}, **values)


def spans(bench):
    """Drain a ramp, and give each read's first sample, length and loss."""
    return [(round(x[0][0]), len(x[0]), lost) for x, _, lost in bench.eval("drain(adc)")]


@pytest.mark.parametrize("channels", [4, 6, 8])
@pytest.mark.parametrize("wiring", ["srb1", "srb2", "pairs"])
def test_each_part_and_wiring_gives_the_electrodes_microvolts(bench, channels, wiring):
    rows = np.random.default_rng(0).uniform(-187_000, 187_000, (channels, 40))
    chip = {"channels": channels, "wiring": wiring}
    start(bench, "play(rows)", chip, {"reference": wiring}, rows=rows)
    samples, lead_off, lost = bench.run("convert(chip, 40); result = adc.read()")
    np.testing.assert_allclose(samples, rows, atol=STEP / 2, rtol=0)
    assert (lead_off, lost) == (0, 0)


def test_the_registers_hold_the_data_sheets_values(bench):
    start(bench, driver={"channels": 3, "rate": 500, "gain": 12})
    assert bytes(bench.eval("list(chip.registers[1:])")).hex(" ") == (
        "95 c0 ec 00 50 50 50 81 81 81 81 81 07 07 07 00 00 00 00 0f 20 00 02"
    )


@pytest.mark.parametrize("gain", [1, 2, 4, 6, 8, 12, 24])
def test_the_rails_and_the_counts_around_zero_are_exact(bench, gain):
    step = STEP * 24 / gain
    start(bench, "play(x)", driver={"channels": 1, "gain": gain}, x=[[-9e6, -step, 0, step, 9e6]])
    samples = bench.run("convert(chip, 5); result = adc.read()[0]")
    np.testing.assert_allclose(np.array(samples) / step, [[-(2**23), -1, 0, 1, 2**23 - 1]])


def test_a_whole_second_is_read_at_once_and_a_part_of_one_in_small_pieces(bench):
    start(bench)
    code = "convert(chip, 450); result = [adc.read(most)[0].shape[1] for most in (250, 200, 10)]"
    assert bench.run(code) == [250, 64, 10]


def test_real_eeg_on_large_offsets_comes_through_to_half_a_count(bench, shared_data):
    edf = edfio.read_edf(min((shared_data / "siena").glob("*/eeg/*.edf")))
    rows = np.array([signal.data[:2500] for signal in edf.signals[:8]])
    rows += np.linspace(-180_000, 180_000, 8)[:, None]
    start(bench, "play(rows)", rows=rows)
    code = """
        result = []
        for count in (1, 2, 47, 450) * 5:
            convert(chip, count)
            result.append(adc.read()[0])
    """
    np.testing.assert_allclose(np.hstack(bench.run(code)), rows, atol=STEP / 2 + 1e-9, rtol=0)


@pytest.mark.parametrize("wiring", ["srb1", "srb2", "pairs"])
def test_a_lead_that_was_off_for_one_sample_is_reported(bench, wiring):
    start(bench, chip={"wiring": wiring}, driver={"reference": wiring})
    code = """
        result = []
        for masks in [(0, 1 << row, 0) for row in range(8)] + [(0x81, 0x14, 0x02), (0,)]:
            for chip.lead_off in masks:
                convert(chip, 1)
            result.append(adc.read()[1])
    """
    assert bench.run(code) == [1, 2, 4, 8, 16, 32, 64, 128, 0x97, 0]


def test_a_full_buffer_keeps_the_oldest_and_counts_the_rest(bench):
    start(bench, driver={"buffer_seconds": 0.4})
    bench.run("convert(chip, 130)")
    assert spans(bench) == [(0, 100, 0)]
    bench.run("convert(chip, 5)")
    assert spans(bench) == [(130, 5, 30)]
    assert bench.eval("adc.overruns, adc.read()") == [30, [None, 0, 0]]


def test_a_bad_status_word_is_a_lost_sample(bench):
    start(bench)
    bench.run("for chip.garbled in [0, 0, 1, 0, 1, 1, 0, 0]: convert(chip, 1)")
    assert spans(bench) == [(0, 2, 0), (3, 1, 1), (6, 2, 2)]
    assert bench.eval("adc.bad_frames") == 3


def test_time_stays_right_through_more_gaps_than_can_be_noted(bench):
    start(bench)
    bench.run("for chip.garbled in [0, 1] * 40 + [0]: convert(chip, 1)")
    reads = spans(bench)
    bench.run("convert(chip, 1)")
    position = 0
    for first, count, lost in reads + spans(bench):
        assert first == position + lost
        position = first + count
    assert position == 82


@pytest.mark.parametrize("clock_error", [-0.025, 0, 0.025])
def test_unserved_interrupts_are_counted_and_a_clock_that_is_off_is_not(bench, clock_error):
    start(bench, driver={"channels": 1, "buffer_seconds": 10})
    code = """
        chip.clock_error = error
        for chip.drdy.masked, count in ((0, 1000), (1, 1), (0, 500), (1, 12), (0, 100)):
            convert(chip, count)
    """
    bench.run(code, error=clock_error)
    long_gap = pytest.approx(13, abs=1 if clock_error else 0)  # timed by the board's clock
    # The first frame after each is passed over too, as the next may have cut into it.
    assert spans(bench) == [(0, 1000, 0), (1002, 499, 2), (1514, 99, long_gap)]


def test_late_and_repeated_scheduled_calls_lose_and_double_nothing(bench):
    start(bench, chip={"has_hard_irq": False})
    code = """
        for delay in (0, 3500, 100, 2500, 3700, 0) * 20:
            chip.drdy.masked = True
            convert(chip, 1)
            clock.sleep_us(delay)
            chip.drdy.masked = False
            chip.drdy.interrupt()
            chip.drdy.interrupt()
    """
    bench.run(code)
    assert spans(bench) == [(0, 120, 0)]


def test_the_model_would_catch_a_handler_that_allocates(bench):
    start(bench)
    with pytest.raises(BoardError, match="MemoryError"):
        bench.run("chip.drdy.irq(lambda pin: [pin], 4); convert(chip, 1)")


def test_ctrl_c_that_lands_in_the_handler_reaches_the_reader_once(bench):
    code = """
        chip = ADS1299Model(clock, ramp)
        stop, select, result = KeyboardInterrupt(), chip.cs, []
        def interrupted(level):
            select(level)
            if not level and chip.index == 3:
                raise stop
        adc = ADS1299(chip, interrupted, chip.drdy)
        adc.start()
        convert(chip, 3)
        result.append(chip._selected)
        for _ in range(2):
            try:
                result.append(adc.available())
            except KeyboardInterrupt:
                result.append("Ctrl-C")
    """
    assert bench.run(code) == [False, "Ctrl-C", 2]


def test_stopping_and_starting_is_no_gap(bench):
    start(bench)
    bench.run("convert(chip, 9); adc.stop(); clock.sleep_ms(999); adc.start(); convert(chip, 3)")
    assert spans(bench) == [(9, 3, 0)]


def test_a_chip_left_streaming_by_a_reboot_is_taken_over(bench):
    start(bench)
    bench.run("chip.drdy.irq(None); adc = ADS1299(chip, chip.cs, chip.drdy); adc.start()")
    assert bench.run("convert(chip, 4); result = adc.available()") == 4


@pytest.mark.parametrize("chip_id", [0x00, 0xFF, 0x92])
def test_a_missing_or_other_chip_is_named(bench, chip_id):
    bench.run(f"chip = ADS1299Model(clock, ramp); chip.chip_id = {chip_id}")
    with pytest.raises(BoardError, match=rf"no ADS1299 found \(ID 0x{chip_id:02x}\)"):
        bench.run("ADS1299(chip, chip.cs, chip.drdy)")


def test_a_register_that_does_not_keep_its_value_is_named(bench):
    bench.run("chip = ADS1299Model(clock, ramp); chip._store = lambda *_: None")
    with pytest.raises(BoardError, match="register 0x03 did not keep"):
        bench.run("ADS1299(chip, chip.cs, chip.drdy)")


@pytest.mark.parametrize("option", [{"rate": 256}, {"gain": 3}, {"channels": 5}, {"reference": ""}])
def test_a_setting_that_the_part_lacks_gets_the_choices(bench, option):
    with pytest.raises(BoardError, match=f"ValueError: {next(iter(option))} is .* one of"):
        start(bench, chip={"channels": 4}, driver=option)


@pytest.mark.parametrize(
    ("steps", "complaint"),
    [
        ("clock._set(1000); send(0x11)", "before the chip was ready"),
        ("send(0x20, 0, 0)", "before SDATAC"),
        ("send(0x11, 0x06, 0x20)", "before the chip was ready"),
        ("send(0x11); chip.write(b' \\0\\0')", "before the chip was ready"),
        ("send(0x11, 0x41, 0, 0x06)", "0x01 cannot take 0x06"),
        ("send(0x11, 0x40, 0, 0x3E)", "0x00 cannot take"),
        ("send(0x11, 0x08)", "before the reference"),
        ("send(0x11, 0x43, 0, 0xE0, 0x08)", "before the reference"),
        ("send(0x11, 0x41); chip.cs(1)", "middle of a command"),
        ("chip.cs(1); send(0x11)", "CS high"),
    ],
)
def test_the_model_refuses_a_wrong_sequence(bench, steps, complaint):
    code = """
        chip = ADS1299Model(clock, ramp)
        clock.sleep_ms(130)
        chip.cs(0)
        def send(*command):
            for byte in command:
                chip.write(bytes([byte]))
                clock.sleep_us(2)
    """
    bench.run(code)
    with pytest.raises(BoardError, match=f"ChipError: .*{complaint}"):
        bench.run(steps)


def test_the_wrong_reference_for_the_wiring_rails_the_models_inputs(bench):
    start(bench, chip={"wiring": "srb2"}, driver={"channels": 1})
    assert bench.run("convert(chip, 1); result = adc.read()[0]") == [[187_500 - STEP]]


@pytest.mark.parametrize("seconds", [0, 10])
def test_a_buffer_that_the_ring_cannot_hold_is_refused(bench, seconds):
    with pytest.raises(BoardError, match=r"buffer_seconds must be from 0\.004 to 9\.7"):
        start(bench, driver={"buffer_seconds": seconds})
