from symcop.cli.main import main

main()
