"""The suite's own scheduler, with workers that only note what they are given."""

from types import SimpleNamespace

import pytest

from tests.scheduling import TESTS, RealTimeFirst, is_real_time

LIVE = ["tests/live/test_faults.py", "tests/app/test_page.py", "tests/study/test_live_study.py"]
COMPUTING = [f"tests/dsp/test_{name}.py" for name in ("geometry", "stamps", "streams")]


class Worker:
    def __init__(self, number):
        self.gateway = SimpleNamespace(id=f"gw{number}")
        self.given, self.done, self.shutting_down = [], 0, False

    def send_runtest_some(self, indices):
        assert not self.shutting_down
        self.given += indices

    def shutdown(self):
        self.shutting_down = True

    def can_run(self):
        """A real worker starts a test only when it knows what follows."""
        return len(self.given) - self.done > (0 if self.shutting_down else 1)


def files_of_each_worker(files, count):
    tests = [f"{file}::test_{number}" for file in files for number in range(3)]
    option = SimpleNamespace(loadscopereorder=True)
    config = SimpleNamespace(
        rootpath=TESTS.parent, option=option, getvalue=lambda _: ["popen"] * count
    )
    scheduler, workers = RealTimeFirst(config), [Worker(number) for number in range(count)]
    for worker in workers:
        scheduler.add_node(worker)
        scheduler.add_node_collection(worker, tests)
    scheduler.schedule()
    while ready := [worker for worker in workers if worker.can_run()]:
        for worker in ready:
            worker.done += 1
            scheduler.mark_test_complete(worker, worker.given[worker.done - 1])
    done = [[tests[index] for index in worker.given[: worker.done]] for worker in workers]
    assert sorted(test for each in done for test in each) == sorted(tests)
    return [[test.split("::")[0] for test in each] for each in done]


@pytest.mark.parametrize("count", [1, 2, 3, 7])
@pytest.mark.parametrize("files", [COMPUTING + LIVE, LIVE, COMPUTING, LIVE[:1]])
def test_every_test_runs_once_and_none_in_real_time_after_the_priority_is_lowered(files, count):
    for given in files_of_each_worker(files, count):
        kinds = [is_real_time(TESTS.parent / file) for file in given]
        assert kinds == [file in LIVE for file in given] == sorted(kinds, reverse=True)


def test_two_workers_compute_from_the_start_and_the_others_begin_in_real_time():
    first = [given[0] for given in files_of_each_worker(COMPUTING + LIVE, 4)]
    assert first == COMPUTING[:2] + LIVE[:2]
