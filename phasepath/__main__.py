from phasepath.cli.main import main

main()
