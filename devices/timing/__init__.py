"""The correction of timestamps: clock offsets, dejittering and lost samples.

`lsl_timestamps` lists the steps in order. `devices.timebase` applies them to a live source.
"""
