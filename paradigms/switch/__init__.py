"""Free control: a trained imagery model as a switch, with no cues."""
