@echo off
rem Double-click to start GSPo. The first start sets it up.
setlocal
set "PYTHON=py -3"
%PYTHON% -c "" 2>nul || set "PYTHON=python"
%PYTHON% -c "" 2>nul || (
    echo GSPo needs Python 3.11 to 3.14. Install 3.13 from python.org, then start GSPo again.
    pause
    exit /b 1
)
%PYTHON% "%~dp0..\run.py" --version || (
    pause
    exit /b 1
)
start "" "%~dp0..\.venv\Scripts\pythonw.exe" -m gspo_app %*
