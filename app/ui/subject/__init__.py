"""The Subject page, where the experimenter says who is being recorded."""
