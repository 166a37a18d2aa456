"""What a solve in a plane or in space may take.

How far a basis must grow cannot be told beforehand. So these are the costs of the largest that each
solver takes, which are small beside a cluster's usual allowance.
"""

from itnumm.convergence.cost import Cost

# The radial solver takes about this many bytes for each state.
RADIAL_BYTES_PER_STATE = 2e6
# The largest perimetric mesh and the largest basis of Gaussians take this many bytes.
PERIMETRIC_BYTES = 3e9
GAUSSIAN_BYTES = 3e9
# A size from which a job asks for two threads.
THREADED_SIZE = 5e4


def radial_cost(states: int) -> Cost:
    return Cost(size=1e3, levels=states, memory=RADIAL_BYTES_PER_STATE * states)


def perimetric_cost(states: int) -> Cost:
    return Cost(size=THREADED_SIZE, levels=states, memory=PERIMETRIC_BYTES, passes=2)


def gaussian_cost(states: int) -> Cost:
    """Its fragments may go to the perimetric mesh, which sets the memory."""
    return Cost(size=THREADED_SIZE, levels=states, memory=GAUSSIAN_BYTES, passes=8)
