import edfio
import numpy as np
import pytest


@pytest.fixture
def write(tmp_path):
    """Write a file of text or bytes under the test's folder."""

    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def write_edf(write):
    """Write an EDF of 10 uV sines, or of the signals given."""

    def write_edf(name="a.edf", labels=("Fp1",), seconds=10, rate=32, unit="uV", **options):
        wave = 10 * np.sin(np.arange(seconds * rate))
        signals = [edfio.EdfSignal(wave, rate, label=n, physical_dimension=unit) for n in labels]
        return write(name, edfio.Edf(options.pop("signals", signals), **options).to_bytes())

    return write_edf
