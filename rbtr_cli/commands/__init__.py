"""The command line: one thin module for each subcommand, and the flags that they share.

Modules that `app` imports load nothing heavy at the top, so that --help answers at once.
"""
