@echo off
rem Runs `jaxstab ARGS` from this checkout, on Windows.
"%~dp0environment.cmd" run %*
