@echo off
rem Find Python, and hand over to checkout.py.
setlocal
set launcher=python
py -3 -c "" >nul 2>nul && set launcher=py -3
if defined PYTHON set launcher="%PYTHON%"
%launcher% "%~dp0checkout.py" %*
exit /b %errorlevel%
