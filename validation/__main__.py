from copolymer_launch.command import main

main()
