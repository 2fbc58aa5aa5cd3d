"""A shell script written against a release keeps working."""

import pytest

import sourcesim

from . import observing
from .frozen import each_entry, each_release
from .observing import CommandError, run_command


@each_entry("commands", "flags")
def test_a_command_takes_its_released_flags(release, name, frozen):
    # Flags are parsed before --help acts, and their values are checked after it.
    switches = [flag for flag in frozen if "=" not in flag]
    assert run_command(f"{name} {' '.join(frozen)} --help")
    for switch in switches:
        assert name in run_command(f"{name} {switch} --help")


@each_entry("commands", "outputs")
def test_a_command_gives_its_released_keys_files_and_columns(release, name, frozen, folder):
    assert set(frozen) - observing.command_output(name) == set()


@each_release
def test_the_schema_allows_every_released_key_and_choice(release):
    frozen = observing.read_json(release / "commands.json")["schema"]
    assert set(frozen) - observing.scenario_format() == set()


def test_the_version_is_printed():
    assert run_command("--version").split() == ["sourcesim", sourcesim.__version__]


@pytest.mark.parametrize("line", ["solve mid --set costs.holdng=1", "solve --no-such-flag --help"])
def test_bad_input_exits_with_status_2(line):
    with pytest.raises(CommandError) as failed:
        run_command(line)
    assert failed.value.args[0] == 2
