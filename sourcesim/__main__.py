from sourcesim.cli.app import main

main()
