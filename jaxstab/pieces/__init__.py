"""The pieces that up to four parties share. docs/four-parties.md has the theory."""
