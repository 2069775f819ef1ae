from pickline.cli import main

main()
