import pytest

from itnumm.runtime import capacity

VERSION_1 = "4:memory:/docker/a\n1:cpu,cpuacct:/docker/a"


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000\n", "memory.max": "1000000\n"}, 2),
        ("0::/a/b", {"a/cpu.max": "3 1", "a/b/cpu.max": "max 1", "a/b/memory.max": "1000000"}, 3),
        ("0::/", {"cpu.max": "max 100000", "memory.max": "1000000", "a/cpu.max": "1 1"}, 64),
        *(
            (
                VERSION_1,
                {
                    "cpu/cpu.cfs_quota_us": quota,
                    "cpu/cpu.cfs_period_us": "100000",
                    "memory/docker/a/memory.limit_in_bytes": "1000000",
                },
                cores,
            )
            for quota, cores in (("50000", 1), ("-1", 64))
        ),
    ],
)
def test_a_containers_limits_count(tmp_path, monkeypatch, membership, files, cores):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(capacity, "CGROUPS", tmp_path)
    monkeypatch.setattr(capacity, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(capacity, "visible_cores", lambda: 64)
    assert (capacity.usable_cores(), capacity.usable_memory()) == (cores, 10**6)
