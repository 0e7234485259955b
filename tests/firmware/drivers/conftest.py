import pytest

from ictus_hil.sensors import install_chip_models

SETUP = """
    from ictus_chips.ads1299 import ADS1299Model
    from ictus_chips.clock import Clock
    from ictus_chips.lsm6dsox import LSM6DSOXModel
    from ictus_device.drivers import ads1299, lsm6dsox
    from ictus_device.drivers.ads1299 import ADS1299
    from ictus_device.drivers.lsm6dsox import LSM6DSOX
    from ictus_device.drivers.resample import Resampler

    clock = ads1299.time = lsm6dsox.time = Clock()

    def play(rows):
        return lambda index: [row[index] for row in rows] if index < len(rows[0]) else None

    def ramp(index):
        return [index] * 8

    def convert(chip, count):
        target = chip.index + count
        while chip.index < target and chip.due is not None:
            clock.sleep_us(max(0, int(chip.due) + 1 - clock.now))

    def drain(sensor):
        reads = []
        while sensor.available():
            reads.append(sensor.read())
        return reads
"""


@pytest.fixture
def bench(micropython):
    """MicroPython with the drivers, the chip models and one simulated clock for both."""
    install_chip_models(micropython.root)
    micropython.run(SETUP)
    return micropython
