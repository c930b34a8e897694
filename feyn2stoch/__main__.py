"""`python -m feyn2stoch`."""

from feyn2stoch.cli.main import main

if __name__ == "__main__":
    main()
