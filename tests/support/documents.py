"""The examples in the docs, so that tests can run them."""

import re

from tests.support.command_line import ROOT


def python_example(page, number=0):
    """`page` is a name in docs, or a whole path."""
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)[number]
