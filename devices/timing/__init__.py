"""The parts of `devices.timebase`: clock offsets, jitter of timestamps, and lost samples."""
