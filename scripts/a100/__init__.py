"""What can be learnt about an A100 from its compilers alone."""
