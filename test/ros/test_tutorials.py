"""The tutorial on the node runs as it is printed."""

import re
import shlex
import sys

from reference import ROOT


def test_the_tutorial_on_the_node(ros, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/tutorials/2-the-node.md").read_text()
    ros.run(*shlex.split(re.search(r"^\./dev run (.*)", page, re.MULTILINE)[1]))
    (tmp_path / "client.py").write_text(
        "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    )
    client = ros.run(sys.executable, "client.py")
    assert client.wait(120) == 0, client.log
    before, after = map(float, re.search(r"Refined from (\S+) to (\S+)", client.log).groups())
    assert (client.log.count("20 targets"), after <= before) == (2, True)
    assert (tmp_path / "node-plans.png").exists()
