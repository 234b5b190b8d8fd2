import re
import shlex

import pytest
from ruamel.yaml import YAML

from tests.support import ROOT, command


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("new") / "bit-flipper"
    (folder / ".git").mkdir(parents=True)
    assert command("new", folder).returncode == 0
    return folder


def test_the_machine_does_what_its_comment_says(project):
    run = re.search("`ftmdsl (run .*?)`", (project / "README.md").read_text())[1]
    assert "1011 becomes 0101" in (project / "rules" / "bit_flipper.ftr").read_text()
    assert re.search(r"tape: +0101 ", command(*shlex.split(run), cwd=project).stdout)


def test_its_own_tests_pass(project):
    done = command("test", "rules", cwd=project)
    assert done.returncode == 0
    assert "2 passed" in done.stdout


def test_the_hooks_pass_until_a_rule_is_edited(project):
    def statuses(hooks):
        for hook in hooks:
            files = [machine] if hook.get("pass_filenames", True) else []
            arguments = [*shlex.split(hook["entry"])[1:], *hook.get("args", []), *files]
            yield hook["id"], command(*arguments, cwd=project).returncode

    machine = project / "rules" / "bit_flipper.ftr"
    tidy = machine.read_text()
    offered = YAML().load(ROOT / ".pre-commit-hooks.yaml")
    local = YAML().load(project / ".pre-commit-config.yaml")["repos"][0]["hooks"]
    assert dict(statuses(local)) == {"ftmdsl-fmt": 0, "ftmdsl-build-check": 0}
    assert machine.read_text() == tidy
    machine.write_text(tidy.replace("width = 3", "width=4"))
    assert dict(statuses(offered)) == {"ftmdsl-fmt": 0, "ftmdsl-build-check": 1}
    assert "width = 4" in machine.read_text()
    machine.write_text(tidy)


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    done = command("new", tmp_path)
    assert (done.returncode, "is not empty" in done.stderr) == (1, True)
    assert [each.name for each in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("name", ["2fast", "if"])
def test_a_name_that_no_machine_can_have_is_refused(tmp_path, name):
    done = command("new", name, cwd=tmp_path)
    assert (done.returncode, "cannot name a machine" in done.stderr) == (2, True)
    assert not any(tmp_path.iterdir())
