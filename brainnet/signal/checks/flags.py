"""What can be wrong with one electrode."""

from enum import IntFlag


class Fault(IntFlag):
    """The faults of one channel at one hop; zero is a clean channel."""

    MISSING = 1
    FLAT = 2
    RAILED = 4
    MAINS = 8
    BRIDGED = 16
    NOISY = 32
    MOVEMENT = 64
    MUSCLE = 128
    BLINK = 256
    REPEATING = 512
