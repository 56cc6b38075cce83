@echo off
rem Installs the virtual environment .venv. With `dev`, also what tests need.
rem With `demo` or `scanner-demo`, only what that demo needs.
rem It takes the Python that PYTHON names, else 3.11, which alone has the window, else any newer one.
setlocal
pushd "%~dp0.."
if errorlevel 1 exit /b 1
set "extras=all"
if "%~1"=="dev" set "extras=all,dev"
if "%~1"=="demo" set "extras=console,report,window"
if "%~1"=="scanner-demo" set "extras=console,mri,report,window"

if exist .venv\Scripts\pip.exe goto install
set "is_new_enough=import sys; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)"
if defined PYTHON goto named
for %%p in ("py -3.11" "py -3" "python") do call :consider %%p
if defined found goto create
echo rtbci needs a 64-bit Python 3.11 or newer, and neither `py` nor `python` starts one. 1>&2
echo Install Python 3.11, or set PYTHON to the path of its python.exe. 1>&2
exit /b 2

:named
set found="%PYTHON:"=%"
%found% -c "%is_new_enough%" >nul 2>&1
if %errorlevel%==0 goto create
echo PYTHON is %found%, which is no 64-bit Python 3.11 or newer. Set it to the path of such a python.exe. 1>&2
exit /b 2

:create
%found% -m venv .venv
if not %errorlevel%==0 exit /b 1

:install
rem The stamp holds the folder too, because rtbci.exe breaks when its folder moves.
set "stamp=import os, pathlib, sys; P = pathlib.Path; file = P('.venv/installed-%extras%')"
set "stamp=%stamp%; wanted = os.getcwdb() + P('pyproject.toml').read_bytes()"
.venv\Scripts\python.exe -c "%stamp%; sys.exit(not file.exists() or file.read_bytes() != wanted)"
if %errorlevel%==0 exit /b 0
echo Installing rtbci into .venv. The first time takes a few minutes.
.venv\Scripts\python.exe -m pip install --quiet --editable ".[%extras%]"
if not %errorlevel%==0 exit /b 1
rem pip leaves this folder's path in UTF-8, and Python 3.11 reads it in the system's code page.
rem With a letter outside ASCII, Python would then miss rtbci or not start. A relative path has none.
for %%f in (.venv\Lib\site-packages\*rtbci*.pth) do >"%%f" echo ..\..\..
.venv\Scripts\python.exe -c "%stamp%; file.write_bytes(wanted)"
exit /b %errorlevel%

:consider
if defined found exit /b 0
%~1 -c "%is_new_enough%" >nul 2>&1
if %errorlevel%==0 set "found=%~1"
exit /b 0
