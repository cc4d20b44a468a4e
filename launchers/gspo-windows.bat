@echo off
rem Double-click to start GSPo. The first start sets it up.
setlocal
if not exist "%~dp0..\run.py" (
    echo This file needs the rest of GSPo's folder. Extract the whole ZIP file, and start it there.
    goto failed
)
set "PYTHON=py -3"
%PYTHON% -c "" >nul 2>&1 || set "PYTHON=python"
%PYTHON% -c "" >nul 2>&1 || (
    echo GSPo needs Python 3.11 to 3.14. Install 3.13 from python.org, then start GSPo again.
    goto failed
)
%PYTHON% "%~dp0..\run.py" --version || goto failed
start "" "%~dp0..\env.nosync\Scripts\pythonw.exe" -P "%~dp0..\gspo_app\__main__.py" %*
exit /b 0

:failed
pause
exit /b 1
