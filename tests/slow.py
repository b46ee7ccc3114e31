"""The checks that scripts/test leaves to scripts/test-slow, as patterns in their ids."""

SLOW = [
    # CUDA. The emulation of every variant against the oracles stays in the quick set.
    r"cuda/test_compiled",
    r"cuda/test_sanitized",
    r"test_the_check_command",
    r"test_both_sides_of_each_devices_shared_memory.*-(L4|H100)",
    r"(test_large|test_cases)\.py.*\[emulated",
    r"test_both_sides_of_each_devices_shared_memory.*mixed_ring-A100",
    r"test_on_all_kernels\[emulated",
    # Further sizes.
    r"test_a_state_is_rebuilt_from_its_pieces\[sizes[123]",
    # Further combinations of paths, types and transformations.
    r"test_paths\.py.*\[(xla-64|portable-32)",
    r"test_paths\.py.*\[portable-64-evaluate",
    r"test_transformations\.py::test_(sharding|portable_kernels_in_64_bit_mode)",
    r"test_accelerator_programs_have_no_call_to_the_host\[tpu",
    # Statistics over many runs.
    r"test_the_errors_cover_the_truth",
    r"test_a_tiny_nu_that_only_moves",
    r"test_example\[jaxstab\.ensembles\.scaling\.fit\.collapse",
]
