"""Which solver can take a cluster, and which suits it best. Each reason is in whole sentences."""

from itnumm.model.cluster import Sector
from itnumm.model.hamiltonian import Hamiltonian
from itnumm.potential.central import ClusterProfile, ForceProfile

# With more, a symmetrised Gaussian has over 720 terms.
MOST_PARTICLES = 6
# With more, the terms of a matrix element between Gaussians cancel too many digits.
HIGHEST_ANGULAR_MOMENTUM = 8
# Gaussians need ∫ V d^d r to converge at contact, by at least this power of r.
LEAST_CONVERGING_POWER = 0.4
# Gaussians converge slowly if two bodies are this many times heavier than a third.
HEAVY_RATIO = 20
# A state reaches about this many times the radius of the widest well.
RADII_OF_A_STATE = 6
# A force whose `roughness` over that reach is below this counts as smooth.
SMOOTH = 1e-6
# One whose roughness is above this has a narrow feature. A logarithm at contact stays below it.
ROUGH = 1e-2


def reason_for_collapse(profile: ClusterProfile) -> str | None:
    """Why no method can take three or more bodies, if an attraction is too singular."""
    for force in profile.distinct:
        sign, power = force.at_contact
        if sign < 0 and power <= -2:
            return (
                f"{force.force.name} attracts like 1/r² or more strongly as r → 0, so that the "
                "energy may have no lower bound. Give it a core, or soften it."
            )
    return None


def beyond_perimetric(sector: Sector, profile: ClusterProfile) -> str | None:
    """Why the product basis in perimetric coordinates cannot solve a sector, if it cannot."""
    if sector.cluster.size != 3 or sector.angular_momentum:
        return (
            "In a plane or in space, the product basis solves three particles without a trap, or "
            "two in one, and only with no angular momentum."
        )
    for force in profile.distinct:
        if force.force.has_jumps:
            return (
                f"The product basis cannot take the jump in {force.force.name}. Smooth it, as "
                "with tanh."
            )
    return None


def advice_on_harmonic_trap(system: Hamiltonian) -> str:
    """How three particles in a harmonic trap can be made into three bodies, if these are such."""
    if system.particle_count != 3 or system.angular_momentum or not system.central_parabola:
        return ""
    return (
        "A harmonic trap can be left out, since the centre of mass separates. Add "
        "m1 m2 ω² r² / 2M to each pair potential instead, where M is the total mass. That gives "
        "the internal levels, and the centre of mass adds at least "
        f"{system.space_dimensions / 2:g} ħω to them."
    )


def beyond_gaussians(sector: Sector, profile: ClusterProfile) -> str | None:
    """Why correlated Gaussians cannot solve a sector, if they cannot."""
    cluster = sector.cluster
    particles = cluster.size - cluster.has_centre
    if particles > MOST_PARTICLES:
        return f"Correlated Gaussians solve 1 to {MOST_PARTICLES} particles, not {particles}."
    if sector.angular_momentum > HIGHEST_ANGULAR_MOMENTUM:
        return (
            f"Correlated Gaussians take an angular momentum up to {HIGHEST_ANGULAR_MOMENTUM}, not "
            f"{sector.angular_momentum}."
        )
    for force in profile.distinct:
        _, power = force.at_contact
        if force.core_radius or cluster.dimensions + power < LEAST_CONVERGING_POWER:
            return (
                f"Correlated Gaussians cannot take the hard core of {force.force.name}, since "
                "they cannot vanish within it. They can take a soft one, such as "
                "A * exp(-(r / b)^2) with A up to about 100 ħ² / (m b²)."
            )
    return None


def suits_perimetric(sector: Sector, profile: ClusterProfile) -> bool:
    """Whether that basis converges faster than Gaussians, for a sector that both can solve.

    In space it converges exponentially even with the cusps of Coulomb's force, which Gaussians
    cannot have. In a plane, or with any other singularity, it converges only as a power. Where all
    forces are finite, Gaussians are faster. They also integrate any narrow feature exactly.
    """
    lightest, second, _ = sorted(sector.cluster.masses)
    if second > HEAVY_RATIO * lightest:
        return True
    if sector.cluster.dimensions == 2 or not profile.binding_forces:
        return False
    # These are the p in V ∝ r^p as r → 0, for the forces that are not finite there.
    singular_powers = {force.at_contact[1] for force in profile.distinct} - {0}
    if singular_powers != {-1}:
        return False
    return all(_roughness(force, profile) < SMOOTH for force in profile.distinct)


def unresolved_forces(profile: ClusterProfile) -> list[str]:
    """A warning for each force with a feature that may fall between the perimetric nodes."""
    names = [force.force.name for force in profile.distinct if _has_narrow_feature(force, profile)]
    return [
        f"{name} has a feature that is far narrower than the states. The nodes in perimetric "
        "coordinates may miss it, and the error bars do not allow for that."
        for name in dict.fromkeys(names)
    ]


def _has_narrow_feature(force: ForceProfile, profile: ClusterProfile) -> bool:
    _, power = force.at_contact
    if power < -1 and not force.core_radius:
        return False  # Here r V(r) diverges at contact, so that its roughness tells nothing.
    return _roughness(force, profile) > ROUGH


def _roughness(force: ForceProfile, profile: ClusterProfile) -> float:
    return force.roughness(RADII_OF_A_STATE * profile.radii[1])
