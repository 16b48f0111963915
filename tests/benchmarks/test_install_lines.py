from tests.benchmarks.installs import LINES, install_lines
from tests.support.command_line import ROOT


def test_the_benchmark_installs_by_exactly_the_lines_of_the_readme():
    assert install_lines((ROOT / "README.md").read_text("utf-8")) == set(LINES)


def test_an_install_line_is_found_in_a_block_of_code_and_across_a_line_break():
    readme = "```sh\n./run  # installs it\n./run test\npip install a\n```\nOr `conda install\nb`, then `rolandic`."
    assert install_lines(readme) == {"./run", "pip install a", "conda install b"}
