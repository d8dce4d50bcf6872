from openbell.gateway.cli.main import main

main()
