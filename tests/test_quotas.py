"""A container's limits, as both versions of control groups state them."""

import pytest

from rbtr_cli import parallel, quotas


@pytest.mark.parametrize(
    ("memberships", "files", "cores", "memory"),
    [
        ("0::/", {"cpu.max": "150000 100000", "memory.max": "5000"}, 2, 5000),
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, None, None),
        ("0::/job/step", {"job/cpu.max": "50000 100000", "job/step/cpu.max": "400000 100000"}, 1, None),
        (
            "3:cpu,cpuacct:/docker/x\n2:memory:/docker/x",
            {
                "cpu/cpu.cfs_quota_us": "300000",
                "cpu/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": "7000",
            },
            3,
            7000,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None, None),
        (None, {}, None, None),
    ],
)
def test_the_tightest_quota_bounds_cores_and_memory(tmp_path, monkeypatch, memberships, files, cores, memory):
    for name, text in (files | ({"own": memberships} if memberships else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(quotas, "_MEMBERSHIPS", tmp_path / "own")
    monkeypatch.setattr(quotas, "_GROUPS", tmp_path)
    monkeypatch.setattr(parallel, "cpu_quota", quotas.cpu_quota.__wrapped__)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert (parallel.available_cores(), quotas.memory_quota()) == (cores or 64, memory)
