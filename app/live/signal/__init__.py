"""The live signal: reading it from a device, and watching it for failed electrodes, glances and muscle bursts."""
