"""The connections that carry decisions to other apparatus. `app.live.outputs.gate` decides what may be sent."""
