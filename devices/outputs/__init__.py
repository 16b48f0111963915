"""The connections that carry decisions to other apparatus. `app.live.outputs` decides what may be sent."""
