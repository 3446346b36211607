"""`python -m silf2` is the `silf2` command."""

from silf2.cli import main

if __name__ == "__main__":
    main()
