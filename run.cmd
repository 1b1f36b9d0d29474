@"%~dp0scripts\checkout.cmd" run %*
