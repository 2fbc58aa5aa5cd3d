"""Inputs survive every command, and trouble with the output is told in a line."""

import errno
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest

import sourcesim
from sourcesim.analysis.reporting.plot_style import rendered
from sourcesim.cli import terminal

SALES = "month,sales\n" + "".join(f"2020-{m:02},{20 + m * 7 % 5}\n" for m in range(1, 13))
QUICK = ("--policy", "spot-only", "--replications", "20", "--seed", "1")
SOURCESIM = (sys.executable, "-m", "sourcesim")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full, /proc and rlimits")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("series.csv", SALES, ["fit", "series.csv", "--period", "month"]),
        ("trace.csv", SALES, ["run", "resin", "--set=demand.history=trace.csv", *QUICK]),
        ("summary.json", None, ["run", "summary.json", *QUICK]),
        ("results.csv", "costs.onshore\n20\n25\n", ["stress", "study.toml"]),
    ],
)
def test_no_command_overwrites_a_file_that_it_read(cli, name, text, words):
    text = text or cli("examples", "mid", "--json").out
    Path(name).write_text(text)
    Path("study.toml").write_text('scenario = "offshore"\ncases = "results.csv"')
    period = ["--set=period=month"] if name == "trace.csv" else []
    done = cli(*words, *period, "--out", ".")
    assert done.status == 2 and f"{name}: is an input" in done.err
    assert Path(name).read_text() == text
    assert not Path("report.html").exists()


def test_an_input_is_known_through_a_link_and_from_python(tmp_path):
    (tmp_path / "series.csv").write_text(SALES)
    (tmp_path / "link.csv").symlink_to(tmp_path / "series.csv")
    with pytest.raises(sourcesim.SourcesimError, match="is an input"):
        sourcesim.fit(tmp_path / "link.csv").save(tmp_path)
    assert (tmp_path / "series.csv").read_text() == SALES


def test_the_next_command_may_replace_what_the_last_one_read(cli):
    Path("series.csv").write_text(SALES)
    Path("sales.csv").write_text(SALES)
    assert cli("fit", "series.csv").status == 0
    assert cli("fit", "sales.csv", "--out", ".").status == 0
    assert Path("series.csv").read_text() != SALES


@pytest.mark.parametrize(
    "words", [("run", "resin"), ("value", "resin"), ("stress", "factorial"), ("reproduce",)]
)
def test_a_read_only_folder_is_found_before_the_work(cli, monkeypatch, words):
    def refuse(**_):
        raise OSError(errno.EROFS, "Read-only file system")

    # Permissions would not stop a test that runs as root.
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    done = cli(*words, "--out", "results")
    assert (done.status, done.out) == (2, "")
    assert "results: cannot be the output folder (Read-only file system)" in done.err


@on_linux
def test_a_full_disk_under_standard_output_is_told_and_the_files_are_written(tmp_path):
    with Path("/dev/full").open("w") as full:
        words = [*SOURCESIM, "run", "mid", *QUICK, "--out", tmp_path]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.endswith("standard output: cannot be written (No space left on device)\n")
    assert (tmp_path / "report.html").exists()


@on_linux
def test_a_run_too_large_for_memory_is_refused_before_it_starts():
    import resource

    done = subprocess.run(
        [*SOURCESIM, "run", "resin", "--replications", "10000000", "--periods", "1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 2
    assert "over the limit of 1.33 GB" in done.stderr and "lower --replications" in done.stderr


@on_linux
def test_ctrl_c_as_workers_start_gives_no_traceback():
    process = subprocess.Popen(
        [*SOURCESIM, "stress", "factorial", "--jobs", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    # Two resource trackers come first.
    while process.poll() is None and len(children.read_text().split()) < 4:
        time.sleep(0.01)
    time.sleep(0.1)
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate()
    assert process.returncode == 130 and "Traceback" not in err


def test_markup_in_a_name_is_text_in_the_progress_bar(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    for progress in terminal._progress_bar():
        progress("dip [/kg]\x07", 1, 2)
    shown = capsys.readouterr().err
    assert "dip [/kg]" in shown and "\x07" not in shown


def test_control_characters_reach_neither_the_terminal_nor_a_picture(cli):
    name = '"a\\u001b[2J\\u0007\\uffffb"'
    done = cli("run", "mid", f"--set=name={name}", f"--set=contract.name={name}", *QUICK)
    failed = cli("run", "mid", "--set=costs.a\x1b[2Jb=1")
    assert "\x1b" not in done.out + done.err + failed.err and "a [2Jb" in failed.err

    policy = sourcesim.solve("mid", "spot-only")
    policy.name = "a\x1b\x01\uffff\udcffb"
    comparison = sourcesim.compare("mid", [policy, "optimal"], 20, seed=1)
    for plot in (sourcesim.plots.distributions, sourcesim.plots.components, sourcesim.plots.levels):
        assert ElementTree.fromstring(rendered(plot(comparison), "svg")).tag.endswith("svg")


def test_a_fault_of_our_own_is_told_in_a_line_with_status_1(cli, monkeypatch):
    monkeypatch.delenv("SOURCESIM_TRACEBACK")
    monkeypatch.setattr("sourcesim.cli.options.scenario_from", lambda *_, **__: 1 / 0)
    done = cli("solve", "mid")
    assert done.status == 1 and len(done.err.splitlines()) == 1
    assert "ZeroDivisionError" in done.err and "SOURCESIM_TRACEBACK=1" in done.err
