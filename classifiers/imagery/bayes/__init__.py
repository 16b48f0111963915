"""The time-aggregated Bayes decoder of Lemm, Schäfer and Curio."""
