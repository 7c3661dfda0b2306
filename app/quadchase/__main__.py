from quadchase.cli import main

main()
