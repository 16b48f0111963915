"""Live amplifiers, through Lab Streaming Layer (LSL) and through BrainFlow."""
