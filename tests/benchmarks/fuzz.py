"""Damage sound files at random and open them: `./run benchmark fuzz [SECONDS [FILE...]]`.

Anything but a result or a clear refusal is a finding, and so is taking over 5 s. Its input is kept in `fuzz-findings`.
"""

import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from app.errors import USER_ERRORS
from app.sessions.models import load_model
from app.sessions.protocols import load_protocol
from app.sessions.session import read_session
from devices.readers import read_recording
from tests.support.command_line import ROOT

_NUMBERS = (b"0", b"-1", b"1e308", b"nan", b"inf", b"99999999999", b"", b"1e-320", b"0.0001")
_BYTES = (b"\0" * 8, b"\xff" * 8, b"\xff\xff\xff\x7f", b"\n", b",", b";", b'"', b"\t", b"<", b"=")


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(1 + min(len(content), rng.choice([300, 4000, len(content)])))
        match rng.randrange(6):
            case 0:
                del content[at:]
            case 1:
                del content[at : at + rng.randrange(200)]
            case 2:
                content[at : at + 1] = rng.randbytes(1)
            case 3:
                content[at : at + len(new)] = (new := rng.choice(_BYTES))
            case 4:
                content[at:at] = content[max(0, at - rng.randrange(200)) : at]
            case _:
                content[at:] = re.sub(rb"\d[\d.]*", rng.choice(_NUMBERS), content[at:], count=1)
    return bytes(content)


def open_file(path):
    if path.name == "session.json":
        return read_session(path.parent).feedback_score
    return {".npz": load_model, ".json": load_protocol}.get(path.suffix, read_recording)(path)


def slip(error):
    """Where an error arose, if that is in Rolandic's own code. A reader's last resort would hide it."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    own = "site-packages" not in place.filename and place.filename.startswith(str(ROOT))
    meant = place.line.startswith("raise")
    return f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}" if own and not meant else None


def fuzz(seeds, seconds, folder):
    rng, outcomes, end = random.Random(), Counter(), time.monotonic() + seconds
    while (start := time.monotonic()) < end:
        seed = rng.choice(seeds)
        (path := folder / seed.name).write_bytes(damaged(seed.read_bytes(), rng))
        try:
            open_file(path)
            outcome = "read"
        except USER_ERRORS as error:
            outcome = (slip(error.__cause__) if "cannot be read as" in str(error) else None) or "refused"
        except Exception as error:
            outcome = slip(error) or repr(error)
        outcome = f"slow: {seed.name}" if time.monotonic() - start > 5 else outcome
        if outcome not in ("read", "refused", *outcomes):
            Path("fuzz-findings").mkdir(exist_ok=True)
            Path("fuzz-findings", f"{len(outcomes)}-{seed.name}").write_bytes(path.read_bytes())
        outcomes[outcome] += 1
    return outcomes


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stored = [path for path in (ROOT / "tests" / "stored").rglob("*.*") if path.suffix in (".xdf", ".npz", ".json")]
    with tempfile.TemporaryDirectory() as scratch:
        found = fuzz([*map(Path, sys.argv[2:])] or stored, float(sys.argv[1]) if sys.argv[1:] else 60, Path(scratch))
    print(*(f"{count:7} {outcome}" for outcome, count in found.most_common()), sep="\n")
    sys.exit(bool(set(found) - {"read", "refused"}))
