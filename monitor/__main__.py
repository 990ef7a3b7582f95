"""``python -m monitor`` is the ``phasewatch`` command."""

from phasewatch.cli.app import main

if __name__ == "__main__":
    main()
