"""Kills, interruptions, edits and rival commands: nothing is lost and nothing is stale."""

import os
import signal

from tests.harness.project import QUICK, RUN, family, living, timeless, wait_for

ONE = ("--problems", "bar.py", "--jobs", "1")


def test_after_kills_at_several_moments_the_records_are_those_of_an_unbroken_run(project):
    grid = (*ONE, "--methods", "fixed.py:area=2|3|4|5,first-order")

    def kill_when(moment):
        harness = project.start(*RUN, *QUICK, *grid)
        moment(harness)
        processes = family(harness.pid)
        harness.kill()
        harness.wait()
        wait_for(lambda: not living(processes))

    kill_when(lambda harness: wait_for(lambda: len(family(harness.pid)) >= 2))
    for area, saved in (("2", 0), ("4", 2)):
        project.hold(area)
        kill_when(
            lambda _, area=area, saved=saved: (
                project.called(area) and wait_for(lambda: len(project.lines()) == saved)
            )
        )
        project.release(area)
    with (project.folder / "results/results.jsonl").open("a") as file:
        file.write('{"format": 1, "problem": "bar", "met')

    assert "3 run, 2 reused" in project.run(*grid).stdout
    assert [call.name for call in project.calls()] == ["2", "2", "3", "4", "4", "5"]
    project.run(*grid, "--out", "unbroken")
    assert timeless(project.lines()) == timeless(project.lines("unbroken"))


def test_ctrl_c_keeps_what_is_done_and_leaves_no_process(project):
    harness = project.start(*RUN, *QUICK, *ONE, "--methods", "fixed.py,sleeps.py")
    worker = project.called("sleeps")
    wait_for(lambda: family(worker.pid) and project.lines())
    processes = family(harness.pid)
    harness.send_signal(signal.SIGINT)
    _, errors = harness.communicate(timeout=120)
    assert harness.returncode == 130
    assert "1 of 2 runs are saved" in errors
    assert "Traceback" not in errors
    assert [record["method"] for record in project.lines()] == ["fixed"]
    wait_for(lambda: not living(processes))


def test_a_run_killed_from_outside_is_tried_again(project):
    grid = (*ONE, "--methods", "fixed.py:area=3|4")
    project.hold("3")
    harness = project.start(*RUN, *QUICK, *grid)
    os.kill(project.called("3").pid, signal.SIGKILL)
    harness.communicate(timeout=120)
    assert [record["status"] for record in project.lines()] == ["failed", "solved"]
    assert "SIGKILL" in project.lines()[0]["message"]
    project.release("3")
    assert "1 run, 1 reused" in project.run(*grid).stdout
    assert [record["cost"] for record in project.lines()] == [3, 4]


def test_an_edit_reruns_its_rows_and_a_revert_brings_the_old_ones_back(project):
    both = ("--problems", "bar.py,watson-2", "--methods", "nominal", "--jobs", "1")
    project.run(*both)
    original = project.lines()
    project.edit("load.txt", "10", "20")
    assert "1 run, 1 reused, 1 superseded" in project.run(*both).stdout
    assert round(project.lines()[0]["cost"], 4) == 5
    assert project.lines()[1:] == original[1:]
    project.edit("load.txt", "20", "10")
    assert "0 run, 2 reused" in project.run(*both).stdout
    assert project.lines() == original


def test_an_edit_in_mid_campaign_does_not_reach_the_runs_that_wait(project):
    project.hold("3")
    harness = project.start(*RUN, *QUICK, *ONE, "--methods", "fixed.py,nominal")
    project.called("3")
    project.edit("steel.py", "4", "5")
    project.release("3")
    harness.communicate(timeout=120)
    nominal = project.lines()[1]
    assert (round(nominal["cost"], 4), nominal["retry"]) == (2.5, False)


def test_two_commands_share_a_folder_and_force_runs_again(project):
    project.hold("3")
    rivals = [
        project.start(*RUN, *QUICK, *ONE, "--methods", f"fixed.py:area={areas}")
        for areas in ("3|4|5", "3|5|6")
    ]
    wait_for(lambda: len(project.calls()) == 2)
    project.release("3")
    for rival in rivals:
        rival.communicate(timeout=120)
    assert [rival.returncode for rival in rivals] == [0, 0]
    before = [record["cost"] for record in project.lines()]
    assert sorted(before) == [3, 4, 5, 6]

    ended = project.run(*ONE, "--methods", "fixed.py:area=4", "--force", "--verbose")
    assert "1 run, 0 reused" in ended.stdout
    assert "chatter from a method" in ended.stdout
    assert [record["cost"] for record in project.lines()] == before
    assert len((project.folder / "results/results.csv").read_text().splitlines()) == 5
