"""Standard states with qubit coordinates, whose methods cut the lattice into regions."""

from jaxstab.states.lattice import Model
from jaxstab.states.models import bell, cluster, ghz, haah_code, toric_code, x_cube

__all__ = ["Model", "bell", "cluster", "ghz", "haah_code", "toric_code", "x_cube"]
