"""Campaigns over processes, and over a Dask cluster on this computer."""

import json
import os
import signal
import subprocess
import sys

import pytest
from distributed import Client, LocalCluster

import ftmdsl
from ftmdsl.faults.campaign import cluster as cluster_module
from ftmdsl.faults.campaign.run import CutShort, run_campaign
from ftmdsl.faults.campaign.trials import Plan
from ftmdsl.faults.target import Target
from tests.cli.test_run import interrupted_on_a_terminal
from tests.faults.support import PARITY, SHUTTLE, hardened, invoke

# A bare machine, since these tests are about the workers and it is quick to compile.
ENDLESS = ["attack", SHUTTLE, "--bare", "--trials", 10**7, "--json"]


@pytest.fixture(scope="module")
def plan():
    return Plan(Target.of(ftmdsl.load(PARITY), "1011"))


def local_cluster(workers, **options):
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=workers, **loopback, **options)


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(1, threads_per_worker=2) as started:
        yield started


def test_the_counts_depend_on_the_seed_and_not_on_the_jobs():
    settings = [(5, 1), (5, 2), (6, 1)]
    one, two, other = (run_campaign(Plan(hardened(), s), range(6), jobs) for s, jobs in settings)
    assert one == two != other


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_reports_what_there_is(jobs, tmp_path):
    status, output = interrupted_on_a_terminal(*ENDLESS, "--jobs", jobs, "--save", tmp_path / "r")
    report = json.loads(output)
    assert (status, report["interrupted"], report["bursts"]) == (1, True, report["trials"])


def test_workers_end_with_a_parent_that_is_killed():
    script = (
        "import sys, ftmdsl\n"
        "from ftmdsl.faults.campaign.run import run_campaign\n"
        "from ftmdsl.faults.campaign.trials import Plan, Target\n"
        "plan = Plan(Target.of(ftmdsl.load(sys.argv[1])))\n"
        "run_campaign(plan, range(10**7), 2, go_on=lambda _, done: not print(done, flush=True))"
    )
    command = [sys.executable, "-c", script, PARITY]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as parent:
        try:
            while not int(parent.stdout.readline()):
                pass
            parent.terminate()
            # The pipe closes only when the workers have gone too.
            parent.communicate(timeout=60)
        except subprocess.TimeoutExpired:
            os.killpg(parent.pid, signal.SIGKILL)
            raise
    assert parent.returncode == -signal.SIGTERM


def test_a_cluster_loses_no_trial_when_a_worker_is_killed(plan, cluster):
    killed = []

    def kill_one(tally, done):
        if done and not killed:
            killed.append(done)
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
        return True

    tally = run_campaign(plan, range(200), scheduler=cluster.scheduler_address, go_on=kill_one)
    assert killed[0] < 200
    assert tally == plan.run(range(200))


def test_a_worker_with_another_ftmdsl_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "FINGERPRINT", "of another version")
    done = invoke("attack", PARITY, "--bare", "--scheduler", cluster.scheduler_address)
    assert (done.exit_code, done.stdout) == (1, "")
    assert "a worker has another ftmdsl" in done.stderr


def test_a_worker_without_ftmdsl_is_named_as_the_cause(cluster):
    hide = "import sys, ftmdsl; sys.kept, sys.modules['ftmdsl'] = ftmdsl, None"
    restore = "import sys; sys.modules['ftmdsl'] = sys.kept"
    with Client(cluster, set_as_default=False) as client:
        client.run(exec, hide)
        done = invoke("attack", PARITY, "--bare", "--scheduler", cluster.scheduler_address)
        client.run(exec, restore)
    assert (done.exit_code, "a worker cannot import ftmdsl" in done.stderr) == (1, True)


def test_a_cluster_without_workers_is_not_waited_for_in_silence(plan, monkeypatch):
    monkeypatch.setattr(cluster_module, "_SECONDS_BEFORE_NOTE", 0)
    notes = []
    with local_cluster(0) as empty:
        address = empty.scheduler_address
        run_campaign(plan, range(4), 1, address, lambda tally, done: not notes, notes.append)
    assert "the cluster has no worker" in notes[0]


def test_finished_trials_outlive_the_scheduler(plan):
    with local_cluster(1, processes=False, protocol="tcp://") as doomed:

        def close(tally, done):
            if done:
                doomed.close()
            return True

        with pytest.raises(CutShort) as cut:
            run_campaign(plan, range(400), scheduler=doomed.scheduler_address, go_on=close)
    assert cut.value.tally.trials > 0
