"""The verdict on a model or a session: gathering the evidence, grading it, and wording the result."""
