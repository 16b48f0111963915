"""The eye and muscle checks: whether a score comes from the brain, or from eye movement and muscle activity.

A "control" here is a control analysis: a small decoder that reads only the eyes, or only muscle.
"""
