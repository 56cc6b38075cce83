@echo off
rem Sets up, then runs the demo: in a window with Python 3.11, else in the terminal.
setlocal
set "root=%~dp0.."
set "needs=demo"
for %%a in (%*) do if "%%~a"=="--scanner" set "needs=scanner-demo"
call "%root%\scripts\setup.cmd" %needs%
if not %errorlevel%==0 exit /b %errorlevel%
"%root%\.venv\Scripts\python.exe" -P -m rtbci demo %*
exit /b %errorlevel%
