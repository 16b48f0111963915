"""The workstation that the window and the commands drive: a session's state, its slow jobs, and its order of steps."""
