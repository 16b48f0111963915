"""The station's state machine, for longer and from a new seed: `./run benchmark station [EXAMPLES] [SEED]`."""

import secrets
import sys
import time

from hypothesis import seed
from hypothesis.stateful import run_state_machine_as_test

from tests.support.station_machine import Lab, machine_settings

if __name__ == "__main__":
    n_examples = int(sys.argv[1]) if sys.argv[1:] else 500
    chosen, began = int(sys.argv[2]) if sys.argv[2:] else secrets.randbelow(10**6), time.monotonic()
    print(f"Seed {chosen}", flush=True)
    run_state_machine_as_test(seed(chosen)(Lab), settings=machine_settings(n_examples))
    print(f"No invariant was broken in {n_examples} examples, in {time.monotonic() - began:.0f} s.")
    print(*(f"{name}: {count}" for name, count in sorted(Lab.seen.items())), sep="\n")
