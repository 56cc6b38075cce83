@echo off
rem Sets up, then runs the demo: in a window with Python 3.11, else in the terminal.
setlocal
set "root=%~dp0.."
call "%root%\scripts\setup.cmd"
if not %errorlevel%==0 exit /b %errorlevel%
"%root%\.venv\Scripts\python.exe" -P -m rtbci demo %*
exit /b %errorlevel%
