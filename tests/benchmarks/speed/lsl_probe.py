"""The other end of the latency benchmark, in a process of its own: an amplifier that also listens for decisions.

It prints the delay of each decision after the push of its newest sample, as JSON.
"""

import json
import sys
import threading
import time

import numpy as np
import pylsl

from devices.simulated.eeg import cap

SFREQ, CHUNK = 1000, 10


def main(name, seconds):
    info = pylsl.StreamInfo(name, "EEG", 64, SFREQ, "float32", name)
    info.set_channel_labels(list(cap(64)))
    info.set_channel_units("microvolts")
    outlet, start, pushed = pylsl.StreamOutlet(info), pylsl.local_clock(), []
    noise = 10 * np.random.default_rng(0).standard_normal((997, CHUNK, 64), np.float32)

    def send():
        while True:
            newest = start + ((len(pushed) + 1) * CHUNK - 1) / SFREQ
            time.sleep(max(0, newest - pylsl.local_clock()))
            pushed.append(pylsl.local_clock())
            outlet.push_chunk(noise[len(pushed) % len(noise)], newest)

    threading.Thread(target=send, daemon=True).start()
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "Rolandic-probabilities", timeout=120)[0])
    inlet.pull_sample(timeout=120)
    delays, end = [], pylsl.local_clock() + seconds
    while pylsl.local_clock() < end:
        if stamp := inlet.pull_sample(timeout=1)[1]:
            delays.append(pylsl.local_clock() - pushed[round((stamp - start) * SFREQ) // CHUNK])
    print(json.dumps(delays), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
