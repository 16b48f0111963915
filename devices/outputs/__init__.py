"""The connections that carry decisions to other apparatus. `app.live.outputs.sending` decides what may be sent."""
