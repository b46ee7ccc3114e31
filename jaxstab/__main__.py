"""Lets `python -m jaxstab` stand for the command."""

from jaxstab.cli import launch

if __name__ == "__main__":
    raise SystemExit(launch())
