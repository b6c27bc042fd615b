"""The commands. Each imports its heavy packages when it runs, to keep --help quick."""
