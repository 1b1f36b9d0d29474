@echo off
rem Runs a saved set-up, and starts it again if it fails. docs/unattended.md says how to install it.
:start
"%USERPROFILE%\.local\bin\rtharmony.exe" live --config "%USERPROFILE%\show.toml" --wait
if %errorlevel% equ 0 exit /b
timeout /t 2 /nobreak >nul
goto start
