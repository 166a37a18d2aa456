from itnumm.pipeline.resources import Request, threads_among

LARGE = Request(threads=8, megabytes=1000, minutes=60)


def test_a_solve_takes_all_its_threads_only_if_no_other_job_could_use_them():
    assert threads_among(LARGE, [LARGE], cores=8) == 8
    assert threads_among(LARGE, [LARGE], cores=64) == 8
    assert threads_among(LARGE, [LARGE] * 2, cores=8) == 4
    assert threads_among(LARGE, [LARGE] * 20, cores=8) == 1
