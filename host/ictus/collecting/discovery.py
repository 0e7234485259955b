"""Find ports that may have a board behind them."""

from serial.tools import list_ports

# Raspberry Pi, Espressif, MicroPython and OpenMV. A USB-to-serial bridge could belong to any
# instrument, and opening its port can reset that, so those are left alone.
_BOARD_MAKERS = {0x2E8A, 0x303A, 0xF055, 0x37C5}


def candidate_ports() -> list[str]:
    """List the USB ports of chips that MicroPython runs on, without opening any."""
    return sorted(port.device for port in list_ports.comports() if port.vid in _BOARD_MAKERS)
