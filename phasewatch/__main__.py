"""``python -m phasewatch`` is the ``phasewatch`` command."""

from phasewatch.cli.app import main

if __name__ == "__main__":
    main()
