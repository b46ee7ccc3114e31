"""Networks of stabilizer tensors, contracted to the state of their open legs."""

from jaxstab.networks.contraction import contract
from jaxstab.networks.random_tensors import random

__all__ = ["contract", "random"]
