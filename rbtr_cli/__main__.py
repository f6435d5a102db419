"""`python -m rbtr_cli` is the command `rbtr`."""

from rbtr_cli.commands.app import main

if __name__ == "__main__":
    main()
