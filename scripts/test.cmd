@echo off
rem Runs ruff, mypy and pytest, on Windows. Arguments go to pytest.
"%~dp0environment.cmd" test %*
