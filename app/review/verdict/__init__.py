"""The verdict on a model or a session: the evidence, the grade and the words."""
