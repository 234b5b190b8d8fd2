import pytest

from ftmdsl.engine.native.toolchain import find_compiler, split_command


def program(path):
    path.parent.mkdir(exist_ok=True)
    path.touch(0o755)
    return str(path)


@pytest.mark.parametrize("name", ["cc", "gcc", "clang"])
def test_any_usual_compiler_is_found(tmp_path, monkeypatch, name):
    program(tmp_path / name)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    assert find_compiler() == [name]


def test_cc_may_hold_spaces_and_options(tmp_path, monkeypatch):
    path = program(tmp_path / "Program Files" / "gcc")
    for setting, words in ((path, [path]), (f'"{path}" -m64', [path, "-m64"])):
        monkeypatch.setenv("CC", setting)
        assert find_compiler() == words


def test_a_backslash_is_part_of_a_path_on_windows():
    assert split_command(r"C:\mingw\gcc.exe -m64", windows=True) == [r"C:\mingw\gcc.exe", "-m64"]
    assert split_command(r'"C:\a b\gcc" -m64', windows=True) == [r"C:\a b\gcc", "-m64"]
