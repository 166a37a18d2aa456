"""The second stage: assemble the propagator exp(-Δτ H) on a mesh, and apply it to vectors."""
