"""Importing anything from here first confines LSL to this machine. liblsl reads its settings only once."""

import atexit
import os
import tempfile
from pathlib import Path

# A comment or a typo in this text would make liblsl fall back to network-wide multicast.
# The session ID keeps parallel test processes from seeing each other's streams.
_LOOPBACK = f"""\
[ports]
IPv6 = disable

[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}

[lab]
KnownPeers = {{127.0.0.1}}
SessionID = rolandic-tests-{os.getpid()}

[log]
level = -2
"""

with tempfile.NamedTemporaryFile("w", suffix=".cfg", delete=False) as _file:
    _file.write(_LOOPBACK)
os.environ["LSLAPICFG"] = _file.name
atexit.register(Path(_file.name).unlink, missing_ok=True)

# As the command does. On matrices this small, further BLAS threads only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The tests ask no desktop to stay awake.
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"
