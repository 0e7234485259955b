"""Clocks, sensors and the watchdog of the live loop, inside MicroPython."""

import numpy as np
import pytest

_SCRIPTED = """
class Scripted:
    rate = 50
    def __init__(self, reads):
        self.reads = reads
    def start(self):
        pass
    def available(self):
        return sum(len(rows[0]) for rows, _ in self.reads)
    def read(self):
        rows, lost = self.reads.pop(0)
        if rows is None:
            raise OSError(5)
        return np.array(rows), 0, lost
"""


def test_uptime_and_flag_times_stay_exact_over_sixty_days(micropython):
    uptime, lines = micropython.run("""
        import time
        from ictus_device.live import uptime
        from ictus_device.live.journal import Journal
        from ictus_device.live.recorder import Recorder
        class Ticks:
            now = 12345
            ticks_diff = staticmethod(time.ticks_diff)
            def ticks_ms(self):
                return self.now
        ticks = uptime.ticks = Ticks()
        clock = uptime.Uptime()
        for day in range(60):
            ticks.now = time.ticks_add(ticks.now, 86_400_000)
            clock()
        recorder, samples = Recorder(Journal(32), [], None), 60 * 86_400 * 250
        recorder.anchor(samples, clock(), 250)
        recorder.report(dict(detector="quality", label="bad_flat", open=True, confidence=1.0,
            onset=samples - 251, raised=samples, channels=[], notes=[]))
        result = clock(), recorder.journal.offer().decode()
    """)
    assert uptime == 60 * 86_400_000
    assert f",{uptime - 1004},{uptime}," in lines


@pytest.mark.parametrize(("lost", "bridged"), [(5, True), (25, True), (26, False), (120, False)])
def test_a_short_gap_is_bridged_and_a_long_one_is_missing(micropython, lost, bridged):
    ramp = np.arange(250.0)[None]
    reads = [(ramp[:, :20], 0), (ramp[:, 20 + lost : 173], lost), (ramp[:, 173:], 0)]
    micropython.run(_SCRIPTED)
    seconds, gaps, lines = micropython.run(
        """
        from ictus_device.live.sensors import Seconds
        gaps = []
        source = Seconds(Scripted(reads), 1, 1, gaps.append)
        found = [(source.next()[0].tolist(), source.bridged) for _ in range(5)]
        result = [each[0] for each in found], gaps, [each[1] for each in found]
        """,
        reads=reads,
    )
    assert lines == [[[20, 20 + lost]] * bridged, [], [], [], []]
    if not bridged:
        ramp[:, 20 : 20 + lost] = np.nan
    np.testing.assert_allclose(np.hstack(seconds), ramp)
    assert gaps == [lost]


def test_no_more_than_a_tenth_of_the_time_is_bridged_in_the_long_run(micropython):
    micropython.run(_SCRIPTED)
    whole = micropython.run("""
        from ictus_device.live.sensors import Seconds
        reads = [([[1.0] * 50], 0)] + [([[1.0] * 30], 20)] * 40
        source = Seconds(Scripted(reads), 1, 1, bool)
        result = [np.sum(source.next()[0]) > 49 for _ in range(41)]
    """)
    assert whole[1] and 9 <= sum(whole[1:]) <= 11


@pytest.mark.parametrize("per_second", [49, 50, 51])
def test_a_gyroscope_with_another_clock_stays_in_step(micropython, per_second):
    times = np.arange(60 * per_second) / per_second
    reads = [(np.tile(second, (3, 1)), 0) for second in np.split(times, 60)]
    micropython.run(_SCRIPTED)
    seconds = micropython.run(
        """
        from ictus_device.live.gyro import Gyro
        gyro, result = Gyro(lambda: Scripted(reads), 50), np.zeros((3, 3000))
        gyro.start()
        for second in range(60):
            gyro.fill(result[:, 50 * second : 50 * second + 50], 0)
        """,
        reads=reads,
    )
    assert abs(np.array(seconds) - np.arange(3000) / 50).max() <= 0.12


def test_a_failing_gyroscope_gives_missing_samples_and_is_tried_again(micropython):
    micropython.run(_SCRIPTED)
    firsts, problems = micropython.run("""
        from ictus_device.live.gyro import Gyro
        scripts = [[(None, 0)], [([[1.0] * 50] * 3, 0)] * 10]
        gyro, result = Gyro(lambda: Scripted(scripts.pop(0)), 50), ([], [])
        gyro.start()
        for second in range(35):
            rows = np.zeros((3, 50))
            gyro.fill(rows, 0)
            result[0].append(rows[0, 0])
            result[1].append(gyro.problem)
    """)
    assert np.isnan(firsts[:30]).all() and firsts[-1] == 1
    assert problems[0].startswith("the gyroscope fails: OSError") and problems[-1] is None


@pytest.mark.parametrize(
    ("platform", "chip", "wanted", "timeouts", "cleared"),
    [
        ("rp2", "Pico with RP2040", None, [8000], [0x40058000]),
        ("rp2", "Pico2 with RP2350", None, [8000], [0x400D8000]),
        ("esp32", "ESP32S3", None, [8000, 2**29], []),
        ("pyboard", "STM32F405", None, [], []),
        ("pyboard", "STM32F405", True, [8000], []),
        ("rp2", "Pico2 with RP2350", False, [], []),
    ],
)
def test_the_watchdog_is_armed_only_where_it_can_be_released_unless_asked_for(
    micropython, platform, chip, wanted, timeouts, cleared
):
    assert [timeouts, cleared] == micropython.run(
        """
        from ictus_device.live import watchdog
        class Stub:
            def __init__(self, **fields):
                for name, value in fields.items():
                    setattr(self, name, value)
        timeouts, words = [], {0x40058000: 0x47000000, 0x400D8000: 0x47000000}
        def WDT(timeout):
            timeouts.append(timeout)
            return Stub(feed=bool)
        watchdog.machine = Stub(WDT=WDT, mem32=words)
        watchdog.sys = Stub(platform=platform, implementation=Stub(_machine=chip))
        dog = watchdog.Watchdog(wanted)
        dog.feed(), dog.feed(), dog.release()
        result = timeouts, [address for address, word in words.items() if word == 0x07000000]
        """,
        platform=platform,
        chip=chip,
        wanted=wanted,
    )


@pytest.mark.parametrize(
    ("reason", "scratch", "blamed"),
    [(1, 0x6AB73121, True), (2, 0, False), (2, 0x6AB73121, False), (1, 0, False), (0, 0, False)],
    ids=["ran out", "machine.reset", "then a soft reset", "boot loader", "power"],
)
def test_on_rp2_only_a_watchdog_that_ran_out_is_blamed_and_only_once(
    micropython, reason, scratch, blamed
):
    assert [blamed, False] == micropython.run(
        """
        from ictus_device.live import watchdog
        class machine:
            mem32 = {0x40058000: 0, 0x40058008: reason, 0x4005801C: scratch}
            def WDT(timeout):
                machine.mem32[0x4005801C] = 0x6AB73121
                return machine
        class sys:
            platform = "rp2"
            class implementation:
                _machine = "Pico with RP2040"
        watchdog.machine, watchdog.sys = machine, sys
        first, dog = watchdog.caused_reset(), watchdog.Watchdog(None)
        dog.feed(), dog.release()
        result = first, watchdog.caused_reset()
        """,
        reason=reason,
        scratch=scratch,
    )


def test_ctrl_c_on_a_real_console_closes_flags_and_stops_sensor_alert_and_watchdog(micropython):
    micropython.run(_SCRIPTED)
    calls, armed, log = micropython.run("""
        from ictus_device.console import Console
        from ictus_device.live.app import LiveApp
        calls = []
        class Flat(Scripted):
            def available(self):
                if not self.reads and calls:
                    raise KeyboardInterrupt
                return super().available()
            def stop(self):
                calls.append("stop")
        class Board:
            CHANNELS = ("A",)
            eeg = lambda: Flat([([[1.0] * 50], 0)])
            alert = lambda *call: calls.append(call)
        console = Console()
        app = LiveApp(console, {"firmware": "", "models": []}, Board, [], None)
        app._monitor.rate = 50
        try:
            console.run(app)
        except KeyboardInterrupt:
            result = calls, bool(app._monitor.watchdog._timer), open("ictus_log/b0").read()
    """)
    assert (calls, armed) == ([["quality", True], "stop", ["quality", False]], False)
    assert ',true,"quality",null,"bad_flat"' in log


def test_an_answer_that_does_not_fit_in_the_heap_becomes_an_error(micropython):
    kinds = micropython.run("""
        from ictus_device import app, wire
        class Huge:
            def __repr__(self):
                raise MemoryError
        board = app.App(None, {"part": Huge()})
        requests = [wire.Parser(99).push(wire.encode(kind, 7)) for kind in (wire.HELLO, wire.AGAIN)]
        answers = [wire.Parser(999).push(board._respond(frame)) for frame in requests]
        result = [(frame.kind, frame.sequence) for frame in answers]
    """)
    assert kinds == [[6, 7], [6, 7]]
