def require_tolerance(task, rung, step, errors):
    pass
