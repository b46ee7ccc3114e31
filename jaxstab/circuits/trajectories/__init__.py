"""Trajectories of Stim circuits, as one reference and a Pauli frame for each trajectory.

A Pauli error, feedback, or another outcome of a measurement changes only the signs of a state. So
the kernels run the circuit once without those, which gives the reference state ρ and its outcomes.
Trajectory i is then in the state FρF, for a Pauli string F: its frame. Only an erasure changes more
than signs, so in a circuit that has one, each trajectory gets a reference of its own.

At all times the frame has a random factor that is uniform among the Paulis that commute with ρ.
That factor changes no state. But it flips exactly those outcomes that are random, half of the time.
"""
