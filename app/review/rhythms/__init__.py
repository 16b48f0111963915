"""Event-related desynchronisation (ERD) of the sensorimotor rhythms."""
