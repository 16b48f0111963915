"""The live signal: its acquisition, and the watch over its electrodes, glances and muscle bursts."""
