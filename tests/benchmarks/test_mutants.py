"""The mutation benchmark changes only what runs, and its named faults still fit the source."""

import pytest

from tests.benchmarks import mutants
from tests.benchmarks.mutations import mutations

SOURCE = '''\
def f(self, a: Literal[1], *, b: int | None) -> Literal[True]:
    """1 < 2"""
    c: Literal[-1] = "x" + a
    if d := a is b:
        self.log(d)
'''


def test_annotations_docstrings_and_signs_that_could_only_raise_are_left_alone():
    changed = {line.strip() for each in mutations(SOURCE) for line in each.apply().splitlines() if line not in SOURCE}
    assert changed == {"if not (d := a is b):", "if d := a is not b:", "pass"}


@pytest.mark.parametrize("fault", mutants.FAULTS, ids=lambda fault: fault.name)
def test_a_named_fault_fits_the_source_and_one_that_does_not_is_refused(fault):
    compile(mutants.with_fault(fault).source, fault.file, "exec")
    with pytest.raises(SystemExit, match="0 times"):
        mutants.with_fault(fault._replace(old="no such code"))
