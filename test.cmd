@"%~dp0scripts\checkout.cmd" test %*
