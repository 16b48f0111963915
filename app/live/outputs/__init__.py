"""The outputs to other programs and apparatus (LSL, OSC, serial). What stops an output is the gate, in `gate.py`.

The gate sends `stop` when a run pauses or ends, the signal is too old, a needed channel fails, the engine stalls, or
Rolandic exits. The other modules decide nothing:

- `sending.py` carries the messages that the gate lets through.
- `exit_signals.py` turns SIGTERM and the like into an orderly exit, in which the gate is closed.
- `rig_name.py` names this rig's LSL streams.
"""
