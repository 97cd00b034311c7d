import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from coterie.algorithms.runtime import work
from coterie.algorithms.runtime.processors import usable_cores
from coterie.algorithms.runtime.work import Work

V1 = {"cpu/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (None, {}, 64),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 64),
        ("0::/", {"cpu.max": "100000 0"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "400000 100000", "pod/box/cpu.max": "max 100000"}, 4),
        ("0::/pod/box", {"other/cpu.max": "400000 100000"}, 64),
        ("4:cpu,cpuacct:/docker/box", V1 | {"cpu/cpu.cfs_quota_us": "200000"}, 2),
        ("4:cpu,cpuacct:/", V1 | {"cpu/cpu.cfs_quota_us": "-1"}, 64),
    ],
)
def test_threads_keep_to_a_containers_quota(groups, files, cores, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": groups} if groups else {}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cores(tmp_path) == cores


@pytest.mark.parametrize("threads", [1, 2])
def test_a_task_runs_beside_a_block_only_with_a_second_thread(threads):
    with Work(threads).beside(threading.get_ident) as thread:
        pass
    assert (thread() == threading.get_ident()) == (threads == 1)


def test_chunks_keep_their_order_and_threads_and_few_run_ahead_of_the_consumer():
    running, crowds = set(), []

    def task(factor, chunk):
        running.add(chunk)
        crowds.append(len(running))
        time.sleep(0.002 * (chunk % 3))
        running.remove(chunk)
        return factor * chunk

    results = Work(3).map(task, 2, range(60))
    assert next(results) == 0
    time.sleep(0.1)
    assert len(crowds) <= 1 + 4 * 3
    assert list(results) == list(range(2, 120, 2))
    assert max(crowds) <= 3


def test_a_failed_chunk_ends_the_rest_before_its_error_is_raised():
    begun, ended = [], []

    def task(_, chunk):
        begun.append(chunk)
        time.sleep(0.005)
        ended.append(chunk)
        return 1 / (chunk - 3)

    with pytest.raises(ZeroDivisionError):
        Work(2).run(task, None, range(100))
    count = len(ended)
    time.sleep(0.05)
    assert len(begun) == count < 20


def test_long_calls_that_fill_the_pool_let_a_short_one_through(monkeypatch):
    monkeypatch.setattr(work, "_pool", ThreadPoolExecutor(4))
    answered, done = threading.Event(), []

    def long_call():
        Work(2).run(lambda *_: done.append(answered.wait(0.01)), None, range(2000))

    calls = [threading.Thread(target=long_call) for _ in range(2)]
    for call in calls:
        call.start()
    time.sleep(0.2)
    assert list(Work(2).map(pow, 2, [3, 4])) == [8, 16]
    done_before = len(done)
    answered.set()
    for call in calls:
        call.join()
    assert done_before < 2000


def test_a_pool_that_takes_no_more_ends_the_call(monkeypatch):
    monkeypatch.setattr(work, "_TURN_SECONDS", 0)
    results = Work(2).map(lambda _, chunk: chunk, None, range(100))
    assert next(results) == 0
    monkeypatch.setattr(work, "_pool", closed := ThreadPoolExecutor())
    closed.shutdown()
    with pytest.raises(RuntimeError, match="after shutdown"):
        list(results)
