"""The methods that solve to a tolerance, and the choice among them.

To add a method, write a subclass of `Method` and list it in `METHODS`.
"""

from itnumm.convergence.method import Method, first_unsupported
from itnumm.errors import InputError, quoted
from itnumm.methods.dmrg.method import DMRG
from itnumm.methods.fedvr.method import FiniteElementDVR
from itnumm.methods.in_space.method import CorrelatedGaussians, PerimetricBasis, RadialEquation
from itnumm.methods.itnumm.method import ITNUMM
from itnumm.methods.product.method import ProductBasis
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.model.terms import Space
from itnumm.states.store_layout import StoredStates
from itnumm.states.wavefunctions import Wavefunctions

# "auto" takes the first that can solve a system and is preferred for it.
METHODS: list[type[Method]] = [
    FiniteElementDVR,
    DMRG,
    ProductBasis,
    ITNUMM,
    RadialEquation,
    PerimetricBasis,
    CorrelatedGaussians,
]


def method_names() -> list[str]:
    """What a user may give as `method`."""
    return ["auto", *dict.fromkeys(method.name for method in METHODS)]


def capable_methods(system: Hamiltonian, name: str, start: object = None) -> list[Method]:
    """The methods of this name that can solve the system. If none can, the error says why."""
    methods = [method(system, start) for method in METHODS]
    reasons = {method: method.reason_to_decline() for method in methods}
    capable = [method for method in methods if reasons[method] is None]
    chosen = [method for method in capable if name in ("auto", method.name)]
    if chosen:
        return chosen
    if capable:
        named = [method for method in methods if method.name == name]
        raise InputError(f"{_refusals(named, reasons)} Use the method {capable[0].name}.")
    supported = {kind for method in METHODS for kind in method.supported_terms}
    if term := first_unsupported(system, supported):
        message = f"no method can solve a system with {term.description}. {term.advice}"
        raise InputError(message.rstrip())
    raise InputError(f"no method can solve this system. {_refusals(methods, reasons)}")


def _refusals(methods: list[Method], reasons: dict[Method, str | None]) -> str:
    """Their reasons, but for those of methods that are for another space, such as a line."""
    is_in_space = bool(methods[0].system.terms_of(Space))
    relevant = [each for each in methods if (Space in each.supported_terms) == is_in_space]
    return " ".join(dict.fromkeys(str(reasons[method]) for method in relevant or methods))


def choose_method(system: Hamiltonian, name: str, states: int = 1, start: object = None) -> Method:
    """The method that will solve the system for so many states. `Method` describes `start`."""
    *candidates, last_resort = capable_methods(system, name, start)
    return next((method for method in candidates if method.is_preferred(states)), last_resort)


def read_wavefunctions(stored: StoredStates) -> Wavefunctions:
    """The wavefunctions in a store, by the method that reads their kind."""
    kind = stored.attributes["mesh"]["kind"]
    for method in METHODS:
        if kind in method.stored_kinds:
            return method.read_wavefunctions(stored)
    raise InputError(f"no method reads states of the kind {quoted(kind)}. Install a newer itnumm.")
