from ftmdsl.cli import main

main(prog_name="ftmdsl")
