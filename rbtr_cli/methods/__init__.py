"""The table of completion methods. Free of NumPy, so that the command line can show and check it at once."""
