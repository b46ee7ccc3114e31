@echo off
rem Runs environment.py with Python 3.11 or newer. Set PYTHON to choose the interpreter.
setlocal
set candidates=python py python3
if defined PYTHON set candidates="%PYTHON%"
for %%p in (%candidates%) do (
  set interpreter=%%p
  %%p -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>nul
  if not errorlevel 1 goto found
)
echo jaxstab needs Python 3.11 or newer; set PYTHON to its path 1>&2
exit /b 1

:found
%interpreter% "%~dp0environment.py" %*
exit /b %errorlevel%
