"""Standard states with qubit coordinates, whose methods cut the lattice into regions."""

from jaxstab.models.lattice import Model
from jaxstab.models.named_states import bell, cluster, ghz, haah_code, happy, toric_code, x_cube

__all__ = ["Model", "bell", "cluster", "ghz", "haah_code", "happy", "toric_code", "x_cube"]
