"""`python -m omfamily`."""

from omfamily.cli import main

if __name__ == "__main__":
    main()
