"""``python -m seisops``."""

from seisops.cli import main

if __name__ == "__main__":
    main()
