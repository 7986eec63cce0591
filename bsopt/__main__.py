from bsopt.cli import main

main()
